// This folder finds how a triangulation's cells meet, and what their shapes are. Start at
// LeafGeometry below, a leaf's polynomial map, and at topology.h for its faces.

#pragma once

#include "geometry/simplex_shape.h"

#include <memory>

namespace steklov::internal {

/// Newton's method for a point in a leaf stops after a step this short, as the remaining error is
/// about the step's square. If it takes more than `most_newton_steps`, it is cycling.
inline constexpr double last_newton_step = 1e-9;
inline constexpr unsigned most_newton_steps = 40;

/// Whether two points that should coincide do, as far as a manifold's own iterations place them.
inline bool is_watertight(const double gap, const double diameter, const double from_origin) {
  return !(gap > 1e-9 * diameter + 1e-14 * from_origin);
}

/// Each physical coordinate of a grid's points. In 2D the third list is empty.
using Coordinates = std::array<std::vector<double>, 3>;

/// The derivative of a leaf's map at one point.
struct Metric {
  /// From jacobian[i][j] = d x_i / d r_j.
  Metric(Mat3 jacobian, unsigned dim);

  /// The outward normal of a face, times the physical area per reference area.
  Vec3 area_normal(unsigned face) const;

  Mat3 inverse{};     ///< inverse[j][i] = d r_j / d x_i.
  double determinant; ///< Negative throughout on a leaf that a map has mirrored.
  double girth = 1;   ///< LeafGeometry::girth(), which is a factor of the determinant.
};

/// The degree of the polynomial in a simplex with p `nodes`. Its faces have one less. A triangle's
/// makes it at least as accurate as its cut pieces are with that p.
constexpr unsigned simplex_degree(const unsigned dim, const unsigned nodes) {
  return dim == 2 ? (3 * nodes + 1) / 2 : nodes;
}

/// The p that makes a tetrahedron as accurate as its cut pieces are with the user's `nodes`. A
/// curved one needs more, as it is bent twice as far as they are. `bulge` is its largest distance
/// from the straight one, over its longest edge.
inline unsigned raised_nodes(const unsigned dim, const unsigned nodes, const double bulge = 1) {
  constexpr double usual_bulge = 0.06;
  constexpr unsigned most = 16;
  const unsigned full = (std::max(nodes, 5U) - 5) / 2;
  const auto added = unsigned(std::lround(full * std::min(bulge / usual_bulge, 1.)));
  return dim == 2 ? nodes : std::min(nodes + std::max(added, nodes > 10 ? 1U : 0U), most);
}

/// A simplex's grid has this many more nodes along each axis than its polynomial's degree. Its
/// inner nodes are then a quadrature rule for the weak form.
inline constexpr unsigned simplex_spare_nodes = 3;

/// The polynomial map from [-1, 1]^dim to a leaf. For a simplex it goes through the reference
/// simplex, and so collapses some of the cube's faces.
class LeafGeometry {
public:
  LeafGeometry() = default;

  /// The map that takes the basis's nodes to `nodes`.
  LeafGeometry(unsigned dim, const Basis &basis, Coordinates nodes);

  /// The affine map x = center + jacobian r.
  LeafGeometry(unsigned dim, const Basis &basis, const Vec3 &center, const Mat3 &jacobian);

  /// A simplex that holds a polynomial of this degree.
  LeafGeometry(std::shared_ptr<const SimplexShape> shape, unsigned degree);

  /// Null unless the leaf is a simplex.
  const std::shared_ptr<const SimplexShape> &simplex() const { return simplex_shape; }

  /// The degree of the leaf's polynomial: along each axis or, in a simplex, in all together.
  unsigned degree() const { return p() - (simplex() ? simplex_spare_nodes : 1); }

  unsigned dim() const { return dimension; }
  unsigned p() const { return nodal_basis->size(); }
  const Basis &basis() const { return *nodal_basis; }
  bool is_affine() const { return !simplex() && offsets[0].empty(); }

  /// The length of the circle that a point sweeps in a body of revolution, and otherwise 1. The
  /// metrics include it, so all volumes and areas are the body's. It stays positive on the axis,
  /// so that a face there still has a normal.
  double girth(const Vec3 &x) const {
    return radial ? 2 * M_PI * std::max(x[*radial], least_radius) : 1;
  }

  /// Makes a 2D leaf stand for a ring, whose radius is this coordinate.
  void revolve(unsigned coordinate);
  const std::optional<unsigned> &radial_axis() const { return radial; }

  /// The mean of the corners.
  const Vec3 &center() const { return origin; }

  /// The longest of the lines between opposite faces' mean corners, or a simplex's longest edge.
  double width() const;

  /// The leaf's volume, which is exact only if the leaf is straight-sided. It has no girth in it.
  double volume() const;

  /// The relative error that rounding of the coordinates leaves in the leaf's shape.
  double rounding() const;

  /// The distance within which rounding cannot tell two of its points apart.
  double blur() const { return (1e-12 + 10 * rounding()) * width(); }

  Coordinates points(const TensorGrid &grid) const;

  /// Adds coordinate m of point i to `starts[m][i * stride]`.
  void add_points(const TensorGrid &grid, const std::array<double *, 3> &starts,
                  std::size_t stride) const;

  std::vector<Vec3> point_list(const TensorGrid &grid) const;
  Vec3 point(const Vec3 &reference) const;
  std::pair<Vec3, Mat3> point_and_jacobian(const Vec3 &reference) const;
  std::vector<Metric> metrics(const TensorGrid &grid) const;

  Vec3 face_center(unsigned face) const;

  /// The outward unit normal at a face's centre. A face on the axis of revolution has none.
  Vec3 face_normal(unsigned face) const;

  // The equation is written in the leaf's own coordinates. Those are the cube's, or else the
  // reference simplex's, which have no singularity. The grids below are still in the cube.

  /// Whether the map from the own coordinates is affine.
  bool is_straight() const { return simplex() ? simplex()->is_straight() : is_affine(); }

  std::vector<Metric> own_metrics(const TensorGrid &grid) const;

  /// d_i d_j x_m on a grid, for each m. Not for a straight leaf.
  Coordinates curvature(const TensorGrid &grid, unsigned i, unsigned j) const;

  /// The derivatives by each own coordinate, on a grid, of the polynomial with these nodal values.
  template <typename Number>
  std::array<std::vector<Number>, 3> slopes(const Number *values, const TensorGrid &grid) const;

  /// The norm of each degree of the leaf's polynomial, from its values at the nodes of `basis`.
  /// They are L2 norms over a reference cell of the cube's volume.
  template <typename Number>
  std::vector<double> degree_norms(const Basis &basis, const Number *values) const;

  /// The lowest and highest corner of a box that holds the leaf.
  std::pair<Vec3, Vec3> bounding_box() const;

  /// The reference coordinates of `x`, found by Newton's method; they may lie a little outside
  /// [-1, 1]. Nothing if `x` is far from the leaf.
  std::optional<Vec3> locate(const Vec3 &x) const;

  /// One try of locate(), which starts at r. Not for a simplex.
  std::optional<Vec3> locate_from(Vec3 r, const Vec3 &x) const;

  /// The sign of the Jacobian's determinant. Throws if it changes or vanishes within the leaf.
  int orientation() const;

private:
  /// own_metrics(), without the girth.
  std::vector<Metric> flat_metrics(const TensorGrid &grid) const;
  std::vector<Metric> with_girth(std::vector<Metric> all, const TensorGrid &grid) const;

  unsigned dimension = 0;
  std::optional<unsigned> radial;
  double least_radius = 0;
  const Basis *nodal_basis = nullptr;

  // x = origin + linear r + offsets. Differentiating only the offsets keeps rounding errors small.
  Vec3 origin{};
  Mat3 linear{};
  Coordinates offsets;
  std::shared_ptr<const SimplexShape> simplex_shape; ///< If set, it replaces the offsets.
};

} // namespace steklov::internal
