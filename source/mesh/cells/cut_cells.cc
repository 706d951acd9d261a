// A cell is a product of simplices: lines, a triangle or a tetrahedron. Cutting a simplex gives a
// cube at each of its corners, spanned by the centres of the edges and faces there. A line is cut
// only if a neighbour needs that.

#include "mesh/cells/cube_mesh.h"

#include <boost/pending/disjoint_sets.hpp>

namespace steklov::internal {
namespace {

using Supports = std::array<std::uint8_t, 8>;

/// For each factor of a shape and each corner of the shape, which of the factor's corners it is.
Corners places_in_factors(const Shape shape) {
  Corners places;
  unsigned axis = 0;
  for (const unsigned size : factors_of(shape)) {
    places.emplace_back();
    for (const LatticePoint &corner : lattice_of({shape})) {
      places.back().push_back(0);
      for (unsigned a = 0; a < size; ++a)
        places.back().back() += (a + 1) * corner[axis + a];
    }
    axis += size;
  }
  return places;
}

/// For each cell, which of its factors are cut, as bits. All edges along a factor go together.
std::vector<unsigned> find_cuts(const CheckedMesh &mesh) {
  constexpr std::size_t most_factors = 3;
  const std::size_t cut = most_factors * mesh.cells.size();
  boost::disjoint_sets_with_storage<> classes(cut + 1);
  ByNodes<std::size_t> edges;
  std::map<Shape, Corners> known;
  for (std::size_t i = 0; i < mesh.cells.size(); ++i) {
    const Element &cell = mesh.cells[i].element;
    const Shape shape = cell.type.shape;
    if (known.count(shape) == 0)
      known[shape] = places_in_factors(shape);
    if (factors_of(shape)[0] > 1)
      classes.union_set(most_factors * i, cut);
    for (const auto &edge : edges_of(shape)) {
      std::size_t f = 0;
      while (known[shape][f][edge[0]] == known[shape][f][edge[1]])
        ++f;
      const NodeKey key = key_of({cell.nodes[edge[0]], cell.nodes[edge[1]]});
      classes.union_set(most_factors * i + f,
                        edges.emplace(key, most_factors * i + f).first->second);
    }
  }
  std::vector<unsigned> cuts(mesh.cells.size());
  for (std::size_t k = 0; k < cut; ++k)
    cuts[k / most_factors] |= unsigned(classes.find_set(k) == classes.find_set(cut))
                              << k % most_factors;
  return cuts;
}

std::array<Vec3, 8> reference_corners(const Shape shape, const Supports &supports) {
  std::array<Vec3, 8> corners{};
  for (unsigned c = 0; c < 1U << dimension_of(shape); ++c)
    corners[c] = centre_of(shape, supports[c]);
  return corners;
}

/// Swaps two axes of a piece, if it would be left-handed.
void orient(const Shape shape, const bool is_mirrored, Supports &piece) {
  const auto x = reference_corners(shape, piece);
  const Vec3 third = dimension_of(shape) == 2 ? Vec3{0, 0, 1} : x[4] - x[0];
  if ((dot(cross(x[1] - x[0], x[2] - x[0]), third) < 0) != is_mirrored) {
    std::swap(piece[1], piece[2]);
    std::swap(piece[5], piece[6]);
  }
}

std::vector<Supports> pieces_of(const Shape shape, const unsigned cuts, const bool is_mirrored) {
  const Corners places = places_in_factors(shape);
  const std::vector<unsigned> factors = factors_of(shape);
  std::vector<Supports> pieces(1);
  pieces[0].fill(std::uint8_t((1U << n_corners(shape)) - 1));
  for (unsigned f = 0, axis = 0; f < factors.size(); axis += factors[f++]) {
    const bool is_cut = cuts >> f & 1U;
    for (const Supports &whole : std::exchange(pieces, {}))
      for (unsigned own = 0; own <= (is_cut ? factors[f] : 0); ++own) {
        Supports &piece = pieces.emplace_back(whole);
        for (unsigned c = 0; c < 8; ++c) {
          // The factor's corners: the piece's own, and one more along each of the piece's axes.
          const unsigned others = c >> axis & ((1U << factors[f]) - 1), below = (1U << own) - 1;
          const unsigned spanned =
              is_cut ? (others & below) | 1U << own | (others & ~below) << 1 : 1U << others;
          for (unsigned corner = 0; corner < n_corners(shape); ++corner)
            if ((spanned >> places[f][corner] & 1U) == 0)
              piece[c] &= ~(1U << corner);
        }
      }
  }
  for (Supports &piece : pieces)
    orient(shape, is_mirrored, piece);
  return pieces;
}

/// A straight cell with an edge on a guide is made quadratic first. Then all its pieces share the
/// bend, and none is crushed by it.
ElementMap bent_map(const CheckedMesh &mesh, const Guidance &guidance, const Element &cell) {
  ElementMap map = mesh.map_of(cell);
  if (!map.is_straight() || guidance.empty())
    return map;
  std::vector<Vec3> nodes;
  for (unsigned c = 0; c < n_corners(cell.type.shape); ++c)
    nodes.push_back(mesh.nodes.at(cell.nodes[c]));
  for (const auto &edge : edges_of(cell.type.shape)) {
    const Vec3 *middle = guidance.middle_of(key_of({cell.nodes[edge[0]], cell.nodes[edge[1]]}));
    nodes.push_back(middle ? *middle : 0.5 * (nodes[edge[0]] + nodes[edge[1]]));
  }
  return {{cell.type.shape, 2, false}, nodes};
}

} // namespace

void cut_cells(CubeMesh &mesh, const Guidance &guidance, const SizeCheck &check_size) {
  const CheckedMesh &listed = mesh.listed;
  const std::vector<unsigned> cuts = find_cuts(listed);
  std::map<std::tuple<Shape, unsigned, bool>, std::vector<Supports>> known;
  const auto pieces = [&](const std::size_t i) -> const std::vector<Supports> & {
    const std::tuple kind(listed.cells[i].element.type.shape, cuts[i], listed.cells[i].is_mirrored);
    return known.count(kind) != 0 ? known[kind] : known[kind] = std::apply(pieces_of, kind);
  };
  double n_cubes = 0;
  for (std::size_t i = 0; i < cuts.size(); ++i)
    n_cubes += double(pieces(i).size());
  check_size(n_cubes);

  ByNodes<unsigned> shared;
  for (std::size_t i = 0; i < cuts.size(); ++i) {
    const Element &cell = listed.cells[i].element;
    const ElementMap map = bent_map(listed, guidance, cell);
    unsigned centre = -1U;
    for (const Supports &supports : pieces(i)) {
      Cube &cube = mesh.cubes.emplace_back(Cube{i, {}, supports});
      const auto corners = reference_corners(cell.type.shape, supports);
      for (unsigned c = 0; c < 1U << listed.dim; ++c) {
        const auto key = mesh.support_of(cube, {0, c});
        unsigned &vertex = key ? shared.emplace(*key, -1U).first->second : centre;
        if (vertex == -1U) {
          vertex = unsigned(mesh.vertices.size());
          mesh.vertices.push_back(key && key->front() == key->back() ? listed.nodes.at(key->front())
                                                                     : map(corners[c]));
        }
        cube.vertices[c] = vertex;
      }
      if (!map.is_straight())
        cube.chart = make_chart(listed.dim, map.type.order, [&](const Vec3 &s) {
          return map(between_corners(listed.dim, corners, s));
        });
    }
  }
}

} // namespace steklov::internal
