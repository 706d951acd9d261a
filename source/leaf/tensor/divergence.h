#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// The field F of a source div F is sampled on the product of these nodes.
const Basis &flux_basis(const ReferenceLeaf &shape);

/// Adds the source div F to a leaf's loads: to the inner vector `source`, and as -F . n to the open
/// faces of `boundary`.
template <typename Number>
void add_divergence(const LeafGeometry &geometry, const Leaf<Number> &op, FaceSet open,
                    const std::vector<NodalField<Number>> &flux, Number *source, Number *boundary);

/// The transpose of add_divergence(): what each sample of F adds to the product of the load with an
/// inner and a boundary vector, which must be zero on the Dirichlet faces.
template <typename Number>
std::vector<std::array<Number, 3>>
divergence_transposed(const LeafGeometry &geometry, const Leaf<Number> &op, const Number *inner,
                      const Number *boundary);

} // namespace steklov::internal
