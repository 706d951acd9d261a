#pragma once

#include "solver/system_solver.h"

#include <set>

namespace steklov::internal {

/// Throws if constants solve the homogeneous problem. It needs no factorization. Collective.
template <typename Number>
void check_constants_are_fixed(const LeafProblem<Number> &problem, bool has_dirichlet_boundary);

/**
 * Estimates the operator's smallest eigenvalue by inverse iteration, unless it is positive by its
 * form. Throws if the problem is singular, and returns a warning if it is nearly so. Collective.
 */
template <typename Number>
std::string check_well_posed(const SystemSolver<Number> &solver, double least_diffusion,
                             bool only_dirichlet);

/**
 * Thin cells, a high contrast in `a` and some flows magnify rounding errors. Where that may be so,
 * this solves for u = 1. Throws if no digit is right, and returns a warning if few are. Collective.
 */
template <typename Number>
std::string check_rounding(const SystemSolver<Number> &solver, double least_diffusion,
                           bool has_convection, const std::set<unsigned> &flux_ids);

} // namespace steklov::internal
