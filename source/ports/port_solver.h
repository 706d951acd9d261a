#pragma once

#include "ports/ports.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// Wraps a solver of the equations with the ports' Robin terms. The result adds the data that each
/// mode's amplitude calls for, by Woodbury's formula. That takes one solve for each mode now, and a
/// second one for each load. Collective.
SolverPointer<Complex> with_ports(SolverPointer<Complex> robin, std::shared_ptr<const Ports> ports);

} // namespace steklov::internal
