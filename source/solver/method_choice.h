#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

/**
 * Builds a solver by the method that is `wanted` or, if that is automatic, by the cheapest one for
 * `options.n_solves` loads. The choice goes on during the solves: an exchange that is too slow
 * gives way to factors, and a two-grid iteration that stalls gets a higher coarse order, and at
 * last the direct method. Collective.
 *
 * If `coarse` is given, the result starts as a two-grid solver with that coarse level. It must
 * solve the same equation on legendre leaves with fewer nodes.
 */
template <typename Number>
SolverPointer<Number> make_solver(SystemPointer<Number> system, BuildOptions options, Method wanted,
                                  const SolverPointer<Number> &coarse = {});

} // namespace steklov::internal
