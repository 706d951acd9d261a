#pragma once

#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// Restricts a legendre leaf's energy to the polynomials of a leaf with at most `coarse_p` nodes.
template <typename Number>
LeafPointer<Number> coarsen(const LeafPointer<Number> &leaf, unsigned coarse_p);

/// The L2 projection of a boundary vector, which may be empty.
template <typename Number>
std::vector<Number> coarsen_boundary(const std::vector<Number> &boundary, const ReferenceLeaf &fine,
                                     const ReferenceLeaf &coarse);

/// In 1D, the L2 projection from the inner nodes of `fine` to those of `coarse`.
Matrix<double> projection(const ReferenceLeaf &fine, const ReferenceLeaf &coarse);

} // namespace steklov::internal
