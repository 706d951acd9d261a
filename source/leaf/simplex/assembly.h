#pragma once

#include "leaf/simplex/simplex_leaf.h"

namespace steklov::internal {

/// The matrix of a leaf's form, with a row for each test function. `Entry` may be real if the
/// leaf's coefficients are.
template <typename Entry, typename Number>
Matrix<Entry> assemble_simplex(const SimplexLeaf<Number> &leaf);

} // namespace steklov::internal
