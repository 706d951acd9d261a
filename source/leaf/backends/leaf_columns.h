#pragma once

#include "leaf/backend.h"
#include "leaf/interior/interior_solver.h"

namespace steklov::internal {

enum class Outcome { solved, unconverged, not_finite };

/// Solves a request's columns in [begin, end), with about `allowance` operations for each. Writes
/// nothing if the solver does not converge.
template <typename Number>
Outcome solve_columns(const LeafRequest<Number> &request, const LeafAction &action,
                      const InteriorSolver &solver, double allowance, std::size_t begin,
                      std::size_t end);

} // namespace steklov::internal
