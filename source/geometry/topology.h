#pragma once

#include "support/numbers.h"

#include <cstdint>
#include <vector>

namespace steklov::internal {

/// Where a leaf's face lies in the interface face that it belongs to. The leaf's face coordinate t
/// runs along the interface face's coordinate `swapped ? 1 - t : t`, from `from[t]` to `to[t]` in
/// [-1, 1]. A hanging face covers half of that range, along one coordinate or both.
struct Placement {
  bool swapped = false;
  std::array<signed char, 2> from{-1, -1}, to{1, 1};

  /// For a simplex's face, which is always whole: the corner of the interface face at each of its
  /// own corners.
  std::array<unsigned char, 3> corners{0, 1, 2};

  bool is_whole() const { return from[0] * to[0] * from[1] * to[1] != 0; }

  /// How many sixteenths of the interface face it covers.
  unsigned sixteenths() const { return 4 * std::abs((to[0] - from[0]) * (to[1] - from[1])); }
};

/// The boundary id that faces on the axis of a body of revolution get in place of their own.
inline constexpr unsigned axis_id = -2U;

/// One face of one leaf.
struct Side {
  bool has_id() const { return at_boundary || facing != 0; }

  /// Names the interface face, alike for all its sides and on all ranks. One of the face's cells
  /// defines its coordinates. The key is that cell's global index times 2 dim, plus the cell's
  /// number for the face.
  std::uint64_t key = 0;
  Placement placement;
  bool at_boundary = false; ///< False for a periodic face.
  unsigned boundary_id = 0;
  bool is_periodic = false; ///< False for a seam, where a map brings two periodic faces together.

  /// On a periodic face, the translation to this side from the side that defines the key. It is not
  /// finite if the two are rotated against each other.
  Vec3 shift{};
  double phase = 0; ///< Its values are exp(i phase) times those of the interface face.

  /// On an inner face that has an id, 1 if its normal points out of this leaf, and otherwise -1.
  signed char facing = 0;
};

/// The translation that takes each of some `partners` to its entry of `points`. It is not finite if
/// there is none, and zero if the two only differ by rounding.
inline Vec3 common_shift(const std::vector<Vec3> &points, const std::vector<Vec3> &partners) {
  constexpr double rounding = 1e-8;
  const Vec3 shift = points[0] - partners[0];
  const double width = norm(points.back() - points[0]);
  for (std::size_t i = 1; i < points.size(); ++i)
    if (norm(points[i] - partners[i] - shift) > rounding * std::max(norm(shift), width))
      return {NAN, NAN, NAN};
  return norm(shift) > rounding * width ? shift : Vec3{};
}

struct LeafTopology {
  unsigned p = 0;
  unsigned material_id = 0;
  Vec3 center{}; ///< In the mesh, before any map.
  std::array<Side, 6> sides{};
};

} // namespace steklov::internal
