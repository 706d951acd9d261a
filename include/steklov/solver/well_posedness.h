#pragma once

#include <steklov/solver/two_level_solver.h>

namespace steklov::internal {

/// Throws if constants solve the homogeneous problem. It needs no factorization. Collective.
template <typename Number>
void check_constants_are_fixed(const LeafProblem<Number> &problem, bool has_dirichlet_boundary);

/**
 * Estimates the operator's smallest eigenvalue by inverse iteration, unless it is positive by its
 * form. Throws if the problem is singular, and returns a warning if it is nearly so. Collective.
 */
template <typename Number>
std::string check_well_posed(const TwoLevelSolver<Number> &solver, double least_diffusion,
                             bool only_dirichlet);

} // namespace steklov::internal
