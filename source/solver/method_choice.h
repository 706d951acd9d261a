#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

/**
 * Builds a solver by the method that is `wanted` or, if that is automatic, by the cheapest one for
 * `options.n_solves` loads. The choice goes on during the solves: a two-grid iteration that stalls
 * gets a higher coarse order, and at last the direct method. Collective.
 */
template <typename Number>
SolverPointer<Number> make_solver(SystemPointer<Number> system, BuildOptions options,
                                  Method wanted);

/// The same, but it starts as a two-grid solver whose coarse level is `coarse`. That must solve the
/// same equation on legendre leaves with fewer nodes.
template <typename Number>
SolverPointer<Number> make_solver_from(SystemPointer<Number> system, BuildOptions options,
                                       const SolverPointer<Number> &coarse);

} // namespace steklov::internal
