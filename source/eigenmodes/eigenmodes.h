// This folder finds eigenvalues and their modes by shift-and-invert iteration. Start at
// search_modes() below. base/arnoldi.h has the iteration.

#pragma once

#include "stationary/problem_solver.h"

namespace steklov::internal {

/// The public Eigenmodes, without the dimension as a template argument.
template <typename Number>
struct FoundModes {
  struct Mode {
    Number value;
    std::optional<double> estimated_error;
    SolutionPointer<Number> function;
  };

  std::vector<Mode> modes;
  Statistics statistics;
};

/// Does the work of find_eigenmodes(). The equation's mass is the eigenproblem's weight.
/// Collective.
template <typename Number>
FoundModes<Number> search_modes(Setup setup, Equation<Number> equation, unsigned count,
                                Number near);

} // namespace steklov::internal
