#pragma once

#include "estimate/richer_problem.h"

namespace steklov::internal {

/// Whether an eigenvalue is stationary in its mode, as it is in a symmetric or a Hermitian problem
/// with no layer. One solve for each mode then estimates its error. Collective.
template <typename Number>
bool is_stationary(const DiscreteProblem<Number> &problem, Number eigenvalue);

/// Returns the richer problem's eigenvalue for a stationary one, and gives the mode its Check. The
/// mode solves the shifted equation for the source (eigenvalue - shift) weight u. `improver` solves
/// for that source too, and the Rayleigh quotient tells how much the eigenvalue moves.
template <typename Number>
Complex check_by_one_solve(const RicherProblem<Number> &richer,
                           const ProblemSolver<Number> &improver, Number eigenvalue,
                           const SolutionPointer<Number> &mode);

/// Gives a mode its Check, from the nearest combination of the richer problem's modes for about the
/// same eigenvalue.
template <typename Number>
void check_by_modes(const RicherProblem<Number> &richer,
                    const std::vector<SolutionPointer<Number>> &others, SolutionData<Number> &mode);

} // namespace steklov::internal
