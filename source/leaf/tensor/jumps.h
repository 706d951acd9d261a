#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/tensor/tensor_leaf.h"

#include <functional>

namespace steklov::internal {

/// A matrix by rows, on a grid.
template <typename Number>
using Entries = std::vector<NodalField<Number>>;

/**
 * Each inner node of a weak leaf stands for a box as large as its weight. If `a` jumps within the
 * leaf, the nodes whose boxes are cut get the tensor of a laminate, which acts as the box does.
 * Their own values would misplace the jump by a spacing. (c keeps its values, as f may cancel it.)
 *
 * `entries` are on the product of sampling_basis(). Returns whether a box was cut.
 */
template <typename Number>
bool average_jumps(const LeafGeometry &geometry,
                   const std::function<Entries<Number>(const TensorGrid &)> &sample,
                   Entries<Number> &entries);

} // namespace steklov::internal
