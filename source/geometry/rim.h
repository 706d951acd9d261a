#pragma once

#include "geometry/leaf_geometry.h"

namespace steklov::internal {

/// An edge of a leaf's face or, in 2D, one of its ends. Rim 2t lies where the face's coordinate t
/// is -1, and rim 2t + 1 where it is 1. The other coordinate runs along it.
struct Rim {
  /// How a rim lies in another: its coordinate r is the other's `middle + half * r`.
  struct Fit {
    double middle, half;
  };

  /// Set if this rim, once shifted, is the `other` one or half of it.
  std::optional<Fit> fit_in(const Rim &other, const Vec3 &shift = {}) const;

  const Vec3 &middle() const { return points[2]; }

  unsigned number;
  std::array<Vec3, 5> points; ///< Evenly spaced in the coordinate along it.
  double slack;               ///< Two points count as one within this distance.
};

/// The points of a rim at these coordinates along it, as a grid in the face's coordinates. An end
/// is a single point.
TensorGrid rim_grid(unsigned dim, unsigned rim, const std::vector<double> &along);

/// A grid in a face's coordinates as one in the leaf's. It lies `depth` inside the face.
TensorGrid in_leaf(unsigned dim, unsigned face, const TensorGrid &on_face, double depth = 0);

/// The rims of a face, without the one that a triangle has collapsed.
std::vector<Rim> rims_of(const LeafGeometry &geometry, unsigned face);

} // namespace steklov::internal
