// Shows each simplex as VTK's Lagrange triangles or tetrahedra, or as linear ones.

#include "base/threads.h"
#include "mesh/listing/element_type.h"
#include "output/vtu_piece.h"

namespace steklov::internal {
namespace {

/// The order of a simplex's cells, and their number along an edge. Interpolating at the equispaced
/// nodes of a higher order would magnify the rounding too much.
std::pair<unsigned, unsigned> order_and_cuts(const unsigned degree, const OutputOptions &options) {
  constexpr unsigned highest_order = 12, split_order = 8;
  const unsigned intervals = options.subdivisions > 0 ? options.subdivisions : degree;
  if (!options.high_order)
    return {1, intervals};
  return intervals > highest_order ? std::pair(split_order, (intervals - 1) / split_order + 1)
                                   : std::pair(intervals, 1U);
}

/// Equispaced points in the reference simplex, and the cells that they form.
struct SimplexLattice {
  SimplexLattice(const unsigned dim, const unsigned order, const unsigned cuts) {
    const int n = int(order * cuts);
    std::map<LatticePoint, std::size_t> numbers;
    for (int k = 0; k <= (dim == 3 ? n : 0); ++k)
      for (int j = 0; j + k <= n; ++j)
        for (int i = 0; i + j + k <= n; ++i) {
          numbers[{i, j, k}] = points.size();
          points.push_back({2. * i / n - 1, 2. * j / n - 1, dim == 3 ? 2. * k / n - 1 : 0});
        }
    const ElementType type{dim == 2 ? Shape::triangle : Shape::tetrahedron, order, true,
                           Numbering::vtk};
    n_cell_nodes = n_nodes(type);
    for (const auto &corners : small_simplices(dim, cuts))
      for (const LatticePoint &node : lattice_of(type)) {
        LatticePoint at{};
        for (unsigned m = 0; m < dim; ++m) {
          at[m] = int(order) * corners[0][m];
          for (unsigned a = 0; a < dim; ++a)
            at[m] += node[a] * (corners[a + 1][m] - corners[0][m]);
        }
        nodes[0].push_back(numbers.at(at));
        nodes[1].push_back(numbers.at({at[1], at[0], at[2]}));
      }
  }

  /// Freudenthal's cut into simplices of one volume. In the sums of a point's coordinates from each
  /// axis on, their corners follow a path through a unit cube.
  static std::vector<std::array<LatticePoint, 4>> small_simplices(const unsigned dim,
                                                                  const unsigned cuts) {
    std::vector<std::array<LatticePoint, 4>> all;
    for (std::size_t index = 0; index < power(cuts, dim); ++index) {
      std::array<unsigned, 4> path{0, 1, 2, 3};
      do {
        Extents sums = unravel(index, cube(dim, cuts));
        std::array<LatticePoint, 4> corners{};
        bool is_inside = true;
        for (unsigned c = 0; c <= dim; ++c) {
          corners[c] = {int(sums[0]) - int(sums[1]), int(sums[1]) - int(sums[2]), int(sums[2])};
          is_inside = is_inside && corners[c][0] >= 0 && corners[c][1] >= 0;
          if (c < dim)
            ++sums[path[c]];
        }
        if (is_odd(path))
          std::swap(corners[0], corners[1]);
        if (is_inside)
          all.push_back(corners);
      } while (std::next_permutation(path.begin(), path.begin() + dim));
    }
    return all;
  }

  std::vector<Vec3> points;
  std::size_t n_cell_nodes = 0;

  /// The cells' nodes. VTK wants positive volumes, so a mirrored leaf takes the second list.
  std::array<std::vector<std::size_t>, 2> nodes;

  Matrix<double> values; ///< The modes at the points.
};

} // namespace

double points_of_simplex(const unsigned dim, const unsigned degree, const OutputOptions &options) {
  const auto [order, cuts] = order_and_cuts(degree, options);
  const double n = double(order) * cuts;
  return (n + 1) * (n + 2) / 2 * (dim == 3 ? (n + 3) / 3 : 1);
}

VtuPiece piece_of_simplices(const std::vector<OutputField> &solutions,
                            const OutputOptions &options) {
  const LeafMesh &mesh = solutions[0].mesh;
  const unsigned dim = mesh.dim;
  unsigned highest = 0;
  for (const LeafGeometry &leaf : mesh.geometry)
    highest = std::max({highest, leaf.degree(), leaf.simplex()->degree});

  VtuPiece piece(solutions.size() * solutions[0].n_parts);
  std::map<std::pair<unsigned, unsigned>, SimplexLattice> lattices;
  const BlasThreads blas(1); // The products are small.
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const auto [order, cuts] = order_and_cuts(geometry.degree(), options);
    SimplexLattice &lattice = lattices.try_emplace({order, cuts}, dim, order, cuts).first->second;
    if (lattice.values.empty())
      lattice.values = SimplexBasis::get(dim, highest).values(lattice.points);

    const bool is_mirrored = geometry.own_metrics(point_grid({}))[0].determinant < 0;
    std::size_t n = 0;
    for (const std::size_t node : lattice.nodes[is_mirrored ? 1 : 0]) {
      piece.nodes.push_back(std::int64_t(piece.points.size() + node));
      if (++n % lattice.n_cell_nodes == 0)
        piece.end_cell(options.high_order ? (dim == 2 ? 69 : 71) : (dim == 2 ? 5 : 10));
    }
    const std::vector<Vec3> x = geometry.simplex()->points(lattice.points, lattice.values);
    piece.points.insert(piece.points.end(), x.begin(), x.end());
    for (std::size_t k = 0; k < solutions.size(); ++k)
      piece.add_values(k, solutions[k].n_parts, solutions[k].in_simplex(leaf, lattice.values, x));
  }
  return piece;
}

} // namespace steklov::internal
