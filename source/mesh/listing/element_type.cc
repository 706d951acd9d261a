#include "mesh/listing/element_type.h"

#include "base/memoized.h"

namespace steklov::internal {
namespace {

using Lattice = std::vector<LatticePoint>;

/// The unit corners, and the edges and faces in the order and sense in which their nodes come.
struct Layout {
  Lattice corners;
  Corners edges, faces;
};

Layout make_layout(const Shape shape, const Numbering numbering) {
  const Lattice triangle{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
  const Lattice square{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}};
  const auto raised = [](Lattice base) {
    for (const LatticePoint &corner : Lattice(base))
      base.push_back({corner[0], corner[1], 1});
    return base;
  };
  const bool gmsh = numbering == Numbering::gmsh;
  const unsigned third = numbering == Numbering::old_vtk ? 3 : 2;
  // clang-format off
  switch (shape) {
  case Shape::line:
    return {{{0, 0, 0}, {1, 0, 0}}, {{0, 1}}, {}};
  case Shape::triangle:
    return {triangle, {{0, 1}, {1, 2}, {2, 0}}, {}};
  case Shape::quadrilateral:
    return {square, gmsh ? Corners{{0, 1}, {1, 2}, {2, 3}, {3, 0}}
                         : Corners{{0, 1}, {1, 2}, {3, 2}, {0, 3}}, {}};
  case Shape::tetrahedron:
    return {{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
            gmsh ? Corners{{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}}
                 : Corners{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
            gmsh ? Corners{{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}
                 : Corners{{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}}};
  case Shape::wedge:
    return {raised(triangle),
            gmsh ? Corners{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}}
                 : Corners{{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}},
            gmsh ? Corners{{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}
                 : Corners{{0, 1, 2}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}};
  case Shape::hexahedron:
    return {raised(square),
            gmsh ? Corners{{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3},
                           {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}}
                 : Corners{{0, 1}, {1, 2}, {3, 2}, {0, 3}, {4, 5}, {5, 6}, {7, 6}, {4, 7},
                           {0, 4}, {1, 5}, {third, third + 4}, {5 - third, 9 - third}},
            gmsh ? Corners{{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3},
                           {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}
                 : Corners{{0, 3, 7, 4}, {1, 2, 6, 5}, {0, 1, 5, 4},
                           {3, 2, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}}};
  default:
    return {{{0, 0, 0}}, {}, {}};
  }
  // clang-format on
}

Lattice make_lattice(Shape shape, int order, bool is_complete, Numbering numbering);

/// The nodes strictly inside: as a smaller element of the same shape, or else row by row.
Lattice interior(const Shape shape, const int order, const Numbering numbering,
                 const bool by_rows) {
  const unsigned dim = dimension_of(shape), first = factors_of(shape)[0];
  Lattice result;
  if (by_rows) {
    for (int k = dim == 3; k < (dim == 3 ? order : 1); ++k)
      for (int j = 1; j < order; ++j)
        for (int i = 1; i < (first == 2 ? order - j : order); ++i)
          result.push_back({i, j, k});
  } else if (shape == Shape::wedge) {
    for (const LatticePoint &at : interior(Shape::triangle, order, numbering, false))
      for (const LatticePoint &height : make_lattice(Shape::line, order - 2, true, numbering))
        result.push_back({at[0], at[1], height[0] + 1});
  } else
    for (const LatticePoint &at : make_lattice(shape, order - int(first) - 1, true, numbering))
      result.push_back({at[0] + 1, at[1] + 1, at[2] + (dim == 3)});
  return result;
}

Lattice make_lattice(const Shape shape, const int order, const bool is_complete,
                     const Numbering numbering) {
  if (order <= 0)
    return Lattice(order == 0 ? 1 : 0);
  const Layout layout = make_layout(shape, numbering);
  Lattice result;
  const auto add = [&](const std::vector<unsigned> &corners, const int i, const int j) {
    const LatticePoint &origin = layout.corners[corners[0]];
    LatticePoint &at = result.emplace_back();
    for (unsigned a = 0; a < 3; ++a)
      at[a] = order * origin[a] + i * (layout.corners[corners[1]][a] - origin[a]) +
              j * (layout.corners[corners.back()][a] - origin[a]);
  };
  for (unsigned corner = 0; corner < layout.corners.size(); ++corner)
    add({corner, corner}, 0, 0);
  for (const auto &edge : layout.edges)
    for (int i = 1; i < order; ++i)
      add(edge, i, 0);
  if (!is_complete || dimension_of(shape) < 2)
    return result;

  const bool by_rows = numbering != Numbering::gmsh && factors_of(shape).size() > 1;
  for (const auto &face : layout.faces)
    for (const LatticePoint &at : interior(
             face.size() == 3 ? Shape::triangle : Shape::quadrilateral, order, numbering, by_rows))
      add(face, at[0], at[1]);
  for (const LatticePoint &at : interior(shape, order, numbering, by_rows))
    result.push_back(at);
  return result;
}

/// The barycentric coordinates of all factors, of a point whose coordinates sum to at most `one`.
template <typename Number>
std::array<Number, 6> barycentric(const std::vector<unsigned> &factors,
                                  const std::array<Number, 3> &x, const Number one) {
  std::array<Number, 6> result{};
  unsigned axis = 0, next = 0;
  for (const unsigned size : factors) {
    Number &rest = result[next++] = one;
    for (unsigned i = 0; i < size; ++i)
      rest -= result[next++] = x[axis++];
  }
  return result;
}

/// The multilinear function of a corner, which has these barycentric coordinates.
double corner_function(const std::array<int, 6> &index, const std::array<double, 6> &x) {
  double result = 1;
  for (unsigned f = 0; f < index.size(); ++f)
    result *= index[f] > 0 ? x[f] : 1;
  return result;
}

/// The basis function of a node on an edge of an incomplete element. It treats both ends alike, so
/// that neighbours agree on their common face.
double edge_function(const std::array<int, 6> &index, const std::array<double, 6> &x,
                     const int order) {
  double result = 1, along = 0.5;
  int place = 0;
  for (unsigned f = 0; f < index.size(); ++f) {
    result *= index[f] == 0 ? 1 : x[f] * order / index[f];
    if (index[f] % order != 0) {
      along += (place == 0 ? 0.5 : -0.5) * x[f];
      place = place == 0 ? index[f] : place;
    }
  }
  for (int m = 1; m < order; ++m)
    result *= m == place ? 1 : (order * along - m) / (place - m);
  return result;
}

} // namespace

unsigned dimension_of(const Shape shape) {
  return std::array{0U, 1U, 2U, 2U, 3U, 3U, 3U, 3U}.at(std::size_t(shape));
}

unsigned n_corners(const Shape shape) {
  return std::array{1U, 2U, 3U, 4U, 4U, 6U, 5U, 8U}.at(std::size_t(shape));
}

const char *plural_of(const Shape shape) {
  return std::array{"points",     "lines",  "triangles", "quadrilaterals",
                    "tetrahedra", "prisms", "pyramids",  "hexahedra"}
      .at(std::size_t(shape));
}

std::vector<unsigned> factors_of(const Shape shape) {
  if (shape == Shape::wedge)
    return {2, 1};
  if (shape == Shape::triangle || shape == Shape::tetrahedron)
    return {dimension_of(shape)};
  return std::vector(dimension_of(shape), 1U);
}

const Corners &edges_of(const Shape shape) {
  return memoized(shape, [&] { return make_layout(shape, Numbering::gmsh).edges; });
}

const Corners &sides_of(const Shape shape) {
  static const std::map<Shape, Corners> solids = {
      {Shape::tetrahedron, {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}},
      {Shape::wedge, {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}}},
      {Shape::hexahedron,
       {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}}};
  return solids.count(shape) ? solids.at(shape) : edges_of(shape);
}

const std::vector<LatticePoint> &lattice_of(const ElementType type) {
  return memoized(std::tuple(type.shape, type.order, type.is_complete, type.numbering), [&] {
    return make_lattice(type.shape, int(type.order), type.is_complete, type.numbering);
  });
}

std::size_t n_nodes(const ElementType &type) {
  if (type.shape == Shape::pyramid)
    fail("it has pyramids, which cannot be cut into hexahedra that fit their neighbours. Mesh with "
         "tetrahedra, prisms or hexahedra.");
  return lattice_of(type).size();
}

ElementMap::ElementMap(const ElementType &type, const std::vector<Vec3> &nodes)
    : type(type), factors(factors_of(type.shape)), corner_lattice(&lattice_of({type.shape})),
      corners(nodes.begin(), nodes.begin() + n_corners(type.shape)) {
  constexpr double rounding = 4e-15;
  const Lattice &lattice = lattice_of(type);
  for (std::size_t k = corners.size(); k < nodes.size(); ++k) {
    const LatticePoint &at = lattice[k];
    const Vec3 offset =
        nodes[k] - straight(1. / type.order * Vec3{1. * at[0], 1. * at[1], 1. * at[2]});
    if (norm(offset) > rounding * (norm(nodes[k]) + norm(nodes[0])))
      offsets.emplace_back(barycentric(factors, at, int(type.order)), offset);
  }
}

Vec3 ElementMap::straight(const Vec3 &reference) const {
  const auto x = barycentric(factors, reference, 1.);
  const Lattice &lattice = *corner_lattice;
  Vec3 result{};
  for (std::size_t k = 1; k < corners.size(); ++k)
    result = result +
             corner_function(barycentric(factors, lattice[k], 1), x) * (corners[k] - corners[0]);
  return corners[0] + result;
}

Vec3 ElementMap::operator()(const Vec3 &reference) const {
  const auto x = barycentric(factors, reference, 1.);
  const int order = int(type.order);
  // A complete element's basis function is a product of one entry from each row.
  std::array<std::array<double, max_element_order + 1>, 6> table;
  for (unsigned f = 0; f < table.size(); ++f) {
    table[f][0] = 1;
    for (int m = 0; m < order; ++m)
      table[f][m + 1] = table[f][m] * (order * x[f] - m) / (m + 1);
  }
  Vec3 result{};
  for (const auto &[index, offset] : offsets) {
    double value = 1;
    for (unsigned f = 0; f < table.size(); ++f)
      value *= table[f][index[f]];
    result = result + (type.is_complete ? value : edge_function(index, x, order)) * offset;
  }
  return straight(reference) + result;
}

} // namespace steklov::internal
