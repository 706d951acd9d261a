#pragma once

#include "leaf/tensor/leaf_operator.h"

namespace steklov::internal {

// A leaf with cross terms averages its faces' data on edges and corners, so data that vanish at the
// inner nodes and cancel on the edges never reach it. Without a Dirichlet face to fix them, such
// modes make the interface system singular. Adding to the flux a multiple of what the lift loses,
// g - trace(lift(g)), removes them; for a smooth g that term is as small as the other errors.

/// Adds the term to the flux of one boundary vector.
template <typename Number>
void add_edge_penalty(const LeafOperator<Number> &op, const Number *boundary, Number *flux);

/// Adds it to a DtN map with the leading dimension `ld`.
template <typename Number>
void add_edge_penalty(const LeafOperator<Number> &op, Number *dtn, std::size_t ld);

} // namespace steklov::internal
