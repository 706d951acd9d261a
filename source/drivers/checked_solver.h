#pragma once

#include "drivers/error_estimator.h"

namespace steklov::internal {

/// What a Solver holds: a discretization, and the rules on which solutions get an estimate.
template <int dim, typename Number>
class CheckedSolver {
public:
  CheckedSolver(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                const Settings<dim> &settings, const Groundwork<dim> *earlier = nullptr);

  Groundwork<dim> groundwork(const Settings<dim> &settings) const;

  std::vector<Solution<dim, Number>> solve(const std::vector<Load<dim, Number>> &loads) const;

  const Discretization<dim, Number> discrete;
  Statistics statistics;

private:
  bool wants_estimate(const SolutionData<dim, Number> &solution) const;

  const Estimate wanted;
  std::optional<ErrorEstimator<dim, Number>> estimator;

  mutable std::recursive_mutex mutex;
  mutable std::optional<double> roughest; ///< Of the solutions that were estimated, zero aside.
};

} // namespace steklov::internal
