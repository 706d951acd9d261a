#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// A few hundred sums of a solution's values outside any layer, with random signs. Each node is in
/// one of them, so their products are about those of the solutions, and no resonance hides from
/// them. The signs depend only on the cells and their nodes. Collective.
template <typename Number>
std::vector<Complex> fingerprint_of(const SolutionData<Number> &u);

} // namespace steklov::internal
