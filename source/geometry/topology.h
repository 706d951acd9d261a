#pragma once

#include "support/numbers.h"

#include <cstdint>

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

/// One face of one leaf.
struct Side {
  /// Names the interface face, alike for all its sides and on all ranks. One of the face's cells
  /// defines its coordinates. The key is that cell's global index times 2 dim, plus the cell's
  /// number for the face.
  std::uint64_t key = 0;
  Placement placement;
  bool at_boundary = false; ///< False for a periodic face.
  unsigned boundary_id = 0;
  bool is_periodic = false;

  /// On a periodic face, the translation to this side from the side that defines the key. It is not
  /// finite if the two are rotated against each other.
  Vec3 shift{};
  double phase = 0; ///< Its values are exp(i phase) times those of the interface face.
};

struct LeafTopology {
  unsigned p = 0;
  unsigned material_id = 0;
  Vec3 center{}; ///< In the mesh, before any map.
  std::array<Side, 6> sides{};
};

} // namespace steklov::internal
