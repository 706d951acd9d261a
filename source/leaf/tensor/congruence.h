#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/leaf.h"

namespace steklov::internal {

/// Makes the leaves whose operators are equal, to within the rounding of their geometry, point to
/// a single one, with all the faces open that any of them has open.
template <typename Number>
std::vector<LeafPointer<Number>>
share_congruent(std::vector<std::shared_ptr<Leaf<Number>>> operators,
                const std::vector<LeafGeometry> &geometry);

} // namespace steklov::internal
