#pragma once

#include "solver/cost_model.h"
#include "solver/two_grid_solver.h"

namespace steklov::internal {

/**
 * Solves a discrete problem by the method that was asked for, or else by the cheapest. A two-grid
 * solve that stalls gets a higher coarse order, and at last the full one. All calls are collective.
 */
template <typename Number>
class SystemSolver {
public:
  using Factored = std::shared_ptr<const TwoLevelSolver<Number>>;

  /// `n_loads` is the least number of loads that will come. A `borrowed` solver, of the same
  /// equation on poorer weak leaves, is the first coarse level.
  SystemSolver(LeafProblem<Number> problem, Skeleton skeleton, BuildOptions options, Method method,
               double n_loads, const Factored &borrowed = {});

  /// `n_more` further loads are known to follow.
  SolveReport solve(const NodalLoads<Number> &loads, std::size_t n_more = 0) const;

  /// The direct solver at the full order, or else at the coarse one.
  Factored factored() const;

  Method method() const;

  /// Of the interface system at the full order.
  std::size_t n_unknowns() const;

  const LeafProblem<Number> problem;

private:
  unsigned first_order() const;

  /// Replaces the solver by that for `coarse_p`, unless this throws.
  void build(unsigned coarse_p, const Factored &borrowed = {}) const;

  /// The same, but false if that does not fit.
  bool try_to_build(unsigned coarse_p) const;

  /// Whether to go on at `order`, and not build `next`.
  bool is_patient(unsigned order, unsigned next, unsigned n_steps, double n_left,
                  std::size_t count) const;

  const Skeleton skeleton;
  const Method wanted;
  const double n_loads;
  std::optional<CostModel> costs; ///< Of the legendre family.

  // Later solves may change the method, and run one at a time. A user's field may start another.
  mutable std::recursive_mutex mutex;
  mutable BuildOptions options;
  mutable std::optional<FineLevel> fine;
  mutable std::shared_ptr<const TwoGridSolver<Number>> two_grid;
  mutable Factored direct;
  mutable unsigned too_large = most_nodes + 1; ///< The lowest order that has proved not to fit.
  mutable double regret = 0; ///< What the full factors would have saved in the solves so far.
  mutable double usual_steps = 0;
};

} // namespace steklov::internal
