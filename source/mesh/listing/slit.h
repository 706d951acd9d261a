#pragma once

#include "support/numbers.h"

#include <optional>
#include <vector>

namespace steklov::internal {

struct BoundaryFace {
  std::vector<Vec3> corners; ///< A line's two, or a quadrilateral's in order round it.
  double cell_width;         ///< The least distance between two corners of its cell.
};

/// A point where two boundary faces lie on each other, if there is one. The slit may be meant, but
/// more often parts were not joined, or a node lies in the middle of a neighbour's face.
std::optional<Vec3> find_slit(const std::vector<BoundaryFace> &boundary);

} // namespace steklov::internal
