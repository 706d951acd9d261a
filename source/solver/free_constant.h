#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

// With c = 0 and no Dirichlet or Robin face, any constant can be added to u, and the equations are
// singular. A reaction at one node, the anchor, makes them regular. We solve those for the source f
// - lambda, and choose the constant lambda so that the solution vanishes at the anchor. The added
// reaction then has no effect, so the solution also solves the equations as they were given.

struct Anchor {
  std::optional<std::size_t> leaf; ///< Set only on the rank that has the anchor.
  std::size_t node = 0;            ///< The anchor's index in that leaf's inner vector.
};

/// Adds an anchor to the equations if their constant is free. Collective.
template <typename Number>
std::optional<Anchor> add_anchor(LinearSystem<Number> &system);

/// Wraps a solver of the anchored equations. The result gives the solutions of mean zero, and
/// reports each load's imbalance. Collective.
template <typename Number>
SolverPointer<Number> with_free_constant(SolverPointer<Number> anchored, const Anchor &anchor);

} // namespace steklov::internal
