#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

// With c = 0 and no Dirichlet or Robin face, any constant can be added to u, and the equations are
// singular. A reaction at one node, the anchor, makes them regular. Among the solutions for the
// loads f - lambda, one vanishes at the anchor, and so also solves the equations as they were
// given.

struct Anchor {
  std::optional<std::size_t> leaf; ///< Set on one rank.
  std::size_t node = 0;            ///< In that leaf's inner vector.
};

/// Adds an anchor to the equations if their constant is free. Collective.
template <typename Number>
std::optional<Anchor> add_anchor(LinearSystem<Number> &system);

/// From a solver of the anchored equations, one that gives the solutions of mean zero, and that
/// reports each load's imbalance. Collective.
template <typename Number>
SolverPointer<Number> with_free_constant(SolverPointer<Number> anchored, const Anchor &anchor);

} // namespace steklov::internal
