#pragma once

#include "base/simplex_basis.h"

#include <functional>
#include <optional>

namespace steklov::internal {

using SimplexCorners = std::array<Vec3, 4>;

/// The order in which a leaf takes a simplex's corners: that of their coordinates. Two neighbours
/// then agree on the order of the corners of their common face.
std::array<unsigned, 4> corner_order(unsigned dim, const SimplexCorners &corners);

/// Whether a permutation takes an odd number of swaps. It then mirrors a simplex.
bool is_odd(const std::array<unsigned, 4> &order);

/// The polynomial map from the reference simplex to a triangle or a tetrahedron. It is the straight
/// map through the corners, plus offsets in the modes of a SimplexBasis.
class SimplexShape {
public:
  /// `offsets` has a row for each of three coordinates. The degrees that hold only rounding errors
  /// are dropped.
  SimplexShape(unsigned dim, const SimplexCorners &corners, const Matrix<double> &offsets = {});

  /// The shape of this degree that is nearest to `map`, which takes the points of a grid in the
  /// cube to space.
  static SimplexShape fit(unsigned dim, unsigned degree,
                          const std::function<std::vector<Vec3>(const TensorGrid &)> &map);

  bool is_straight() const { return offsets.empty(); }

  /// The images of a grid in the cube, and the derivatives by s there.
  std::vector<Vec3> points(const TensorGrid &grid) const;
  std::vector<Mat3> jacobians(const TensorGrid &grid) const;

  /// The images of points s. `values` must be those of a SimplexBasis there, of at least this
  /// shape's degree.
  std::vector<Vec3> points(const std::vector<Vec3> &at, const Matrix<double> &values) const;
  std::vector<Vec3> points(const std::vector<Vec3> &at) const;

  std::pair<Vec3, Mat3> point_and_jacobian(const Vec3 &s) const;

  /// The second derivative by s_i and s_j on a grid in the cube, with a row for each coordinate.
  Matrix<double> curvature(const TensorGrid &grid, unsigned i, unsigned j) const;

  /// The s of a point, by Newton's method. It may lie a little outside the simplex. Nothing if the
  /// point is far from it.
  std::optional<Vec3> locate(const Vec3 &x) const;

  double longest_edge() const;
  double volume() const;

  /// The root mean square of the two highest degrees, if the shape has as many as `least_degree`.
  /// It tells how far the shape is from the true cell.
  double tail(unsigned least_degree) const;

  unsigned dim, degree = 1;
  SimplexCorners corners;
  Mat3 linear{};          ///< The straight map's derivative by s.
  Matrix<double> offsets; ///< Empty if the shape is straight.

private:
  Vec3 straight(const Vec3 &s) const;

  Matrix<double> slopes; ///< The offsets' derivatives.
};

} // namespace steklov::internal
