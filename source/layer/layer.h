// This folder describes a perfectly matched layer: the leaves that it holds, and the complex
// stretch of the coordinates in them. Start at Layer, and at stretches_at(), which everything else
// calls.

#pragma once

#include "geometry/face_set.h"
#include "geometry/leaf_geometry.h"

namespace steklov::internal {

/// A layer around a box or, if `radius` is set, around a ball. The members are those of
/// MatchedLayer and RadialLayer.
struct Layer {
  /// Throws unless the members describe a layer.
  void check() const;

  /// How far a point lies beyond the box or the ball, in thicknesses. It is negative within them.
  double depth(const Vec3 &x) const;

  /// Whether a leaf lies in the layer.
  bool holds(const LeafGeometry &leaf) const;

  /// Throws if the box or the ball cuts through the leaf, or if the mesh ends at one of the leaf's
  /// `outer` faces before the layer has its thickness.
  void check_fit(const LeafGeometry &leaf, FaceSet outer) const;

  unsigned dim;
  double thickness, wavenumber, reflection;
  Vec3 lower{}, upper{};
  Vec3 centre{};
  std::optional<double> radius = {};

  /// If set, this matrix multiplies the complex shift of each point. In an anisotropic medium, it
  /// turns the shift to the direction in which the waves carry their energy.
  std::optional<Mat3> shear = {};

  double strength = 1; ///< Adaptivity raises the reflection to this power, if the layer needs it.
  double boost = 1;    ///< The error estimate multiplies the stretch by this, and keeps its shape.
  bool is_checked = false; ///< Whether the same leaves, with other nodes, have passed check_fit().
};

/**
 * The derivative J of the complex coordinates at one point. Multiplied by det J, the equation keeps
 * its form, with the coefficients det J J^-1 a J^-T, det J J^-1 b, and det J c.
 */
struct Stretch {
  using Vector = std::array<Complex, 3>;
  using Tensor = std::array<Vector, 3>;
  static constexpr Tensor identity{{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}};

  Tensor diffusion(const Tensor &a) const;
  Vector convection(const Vector &b) const;

  /// The factor on Robin's alpha, on a wall that is normal to one of the layer's directions.
  Complex on_wall(const Vec3 &unit_normal) const;

  Tensor inverse = identity; ///< J^-1.
  Complex volume = 1;        ///< det J. In a body of revolution it includes the girth's stretch.
};

/// The stretch of all `layers` at each point of a grid in a leaf. There is a single entry if it is
/// the same at all points, and none if the leaf lies in no layer.
std::vector<Stretch> stretches_at(const std::vector<Layer> &layers, const LeafGeometry &leaf,
                                  const TensorGrid &grid);

/// The axes along which a leaf lies beyond a layer's box.
std::array<bool, 3> axes_beyond(const Layer &layer, const LeafGeometry &leaf);

/// For a point of a leaf that lies beyond the box along these axes: its complex coordinates, and
/// the diagonal of J.
std::array<Stretch::Vector, 2> stretch_point(const Layer &layer, const std::array<bool, 3> &beyond,
                                             const Vec3 &x);

/// The complex coordinates less the real ones, at some points of a leaf.
std::vector<Stretch::Vector> shifts_at(const std::vector<Layer> &layers, const LeafGeometry &leaf,
                                       const std::vector<Vec3> &points);

/// Whether such a shift has a part along a direction, beyond rounding.
inline bool shifts_along(const Vec3 &direction, const Stretch::Vector &shift) {
  const Complex along = direction[0] * shift[0] + direction[1] * shift[1] + direction[2] * shift[2];
  return std::abs(along) > 1e-6 * norm(direction) * max_norm(3, shift.data());
}

} // namespace steklov::internal
