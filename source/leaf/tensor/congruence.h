#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// Makes the leaves whose operators are equal, to within the rounding of their geometry, point to
/// a single one, with all the faces open that any of them has open.
template <typename Number>
std::vector<TensorLeafPointer<Number>> share_congruent(std::vector<TensorLeaf<Number>> operators,
                                                       const std::vector<LeafGeometry> &geometry);

} // namespace steklov::internal
