#pragma once

#include "leaf/backend.h"
#include "leaf/interior/interior_solver.h"

namespace steklov::internal {

/// The cost model that chooses a leaf's method. Costs are in the iteration's operations.
class LeafCosts {
public:
  LeafCosts(const LeafAction &action, const LeafPlan &plan);

  /// The solver that should beat a dense LU on `n_columns` columns and a few further solves, or
  /// null if there is none.
  std::unique_ptr<InteriorSolver> make_fast_solver(std::size_t n_columns) const;

  /// What an iteration may spend on each of `n_columns` columns before a dense LU is cheaper.
  double allowance(std::size_t n_columns) const;

  /// What a solve of one column costs with dense factors at hand.
  double dense_solve() const;

  /// What a column costs `solver`, found by solving one. Infinite if factoring would be cheaper.
  double trial_solve(const InteriorSolver &solver) const;

private:
  /// The cost of a step of the iteration that has this many contractions beside the transforms.
  double step(unsigned n_contractions) const;

  const LeafAction &action;
  LeafMethod method;
  double n_further_solves, n_sharing;
  double n, size;    ///< Inner nodes along an axis, and in all.
  double arithmetic; ///< Real operations for each multiplication: 4 if A_ii is complex.
  double rate; ///< The iteration's speed, relative to LAPACK's, which is slow on small leaves.
};

} // namespace steklov::internal
