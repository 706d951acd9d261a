#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/tensor/tensor_leaf.h"

#include <functional>

namespace steklov::internal {

/// A matrix by rows, on a grid.
template <typename Number>
using Entries = std::vector<NodalField<Number>>;

/**
 * Each inner node of a legendre leaf stands for a box as large as its weight. If `a` jumps within
 * the leaf, each node whose box the jump cuts gets the effective tensor of a layered medium with
 * the box's materials. The value at the node itself would misplace the jump by up to a node
 * spacing. The coefficient c keeps its nodal values, because a jump in f may cancel its own.
 *
 * `entries` are on the product of sampling_basis(). Returns whether a box was cut.
 */
template <typename Number>
bool average_jumps(const LeafGeometry &geometry,
                   const std::function<Entries<Number>(const TensorGrid &)> &sample,
                   Entries<Number> &entries);

} // namespace steklov::internal
