#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

/**
 * Predicts what the methods cost on legendre leaves, in seconds of a two-core machine; only the
 * ratios matter. It counts and never times, so that all ranks and all runs choose alike. An "order"
 * is the largest p that a leaf has in the factorization. That is the two-grid method's coarse p, or
 * `most_nodes` for the direct method.
 */
class CostModel {
public:
  /// `system` must outlive the model. Collective.
  template <typename Number>
  CostModel(const LinearSystem<Number> &system, const MemoryPlan &memory);

  /// The order that is fastest for this many loads, among those that fit.
  unsigned best_order(double n_loads, bool may_be_direct) const;

  /// The order to try after the iteration has stalled at `order`.
  unsigned next_order(unsigned order) const;

  /// build(), step() and direct_solve() give the seconds of a build, of one two-grid step and of
  /// one direct solve. n_steps() gives the number of steps in a two-grid solve.
  double build(unsigned order) const;
  double step(unsigned order) const { return fine_step + solve(order); }
  double n_steps(unsigned order) const;
  double direct_solve() const;

  bool fits(unsigned order) const;

  /// Whether a run with this many loads is about as fast through deal.II's wrapper of MUMPS.
  bool wrapper_keeps_up(unsigned order, double n_loads) const;

  /// The fewest bytes that a rank needs for the fine level.
  double fine_bytes() const { return least_fine_bytes; }

private:
  /// Sums over the leaves, at one order.
  struct Totals {
    double leaf_build, leaf_solve, matrix_entries;
    double misplaced_waves; ///< The number of eigenvalues that the order's error moves past k^2.
    double wave_error;      ///< The sum of the leaves' relative errors in k^2.
  };

  template <typename Number>
  void add_leaves(const TensorLeaf<Number> &op, double count);

  const Totals &at(const unsigned order) const { return totals[std::min(order, max_p)]; }
  double factor(unsigned order) const;
  double substitute(unsigned order) const;
  double solve(unsigned order) const { return at(order).leaf_solve + substitute(order); }
  double run(unsigned order, double n_loads) const;

  const Skeleton &skeleton;
  const MemoryPlan memory;
  const double n_parts; ///< The real numbers in a Number.
  const unsigned dim, n_ranks;
  unsigned max_p = 0;
  bool symmetric = true, absorbs = false;
  double n_leaves = 0, n_curved = 0, n_waves = 0, fine_step = 0, least_fine_bytes = 0;
  double spread = 0; ///< The widest angle between the entries of a leaf's complex a.
  std::array<Totals, most_nodes + 1> totals{};
};

} // namespace steklov::internal
