#include "drivers/checked_solver.h"

#include "support/resources.h"

namespace steklov::internal {
namespace {

/// A later solution gets an estimate if it is at least this rough, and this much rougher than any
/// that had one.
constexpr double notable_roughness = 1e-3, rougher = 3;

} // namespace

template <int dim, typename Number>
CheckedSolver<dim, Number>::CheckedSolver(const dealii::Triangulation<dim> &triangulation,
                                          const Operator<dim, Number> &op,
                                          const Settings<dim> &settings,
                                          const Groundwork<dim> *earlier)
    : discrete(triangulation, op, settings, 1, earlier), statistics(discrete.statistics),
      wanted(settings.estimate) {
  if (wanted == Estimate::never && !discrete.has_free_constant())
    return;
  Stopwatch watch;
  estimator.emplace(discrete, op, settings, earlier ? earlier->richer.get() : nullptr);
  statistics.estimate_seconds = discrete.mesh->communicator.max(watch.lap());
}

template <int dim, typename Number>
Groundwork<dim> CheckedSolver<dim, Number>::groundwork(const Settings<dim> &settings) const {
  Groundwork<dim> result = discrete.groundwork(settings);
  result.richer = estimator ? estimator->mesh() : nullptr;
  return result;
}

template <int dim, typename Number>
bool CheckedSolver<dim, Number>::wants_estimate(const SolutionData<dim, Number> &solution) const {
  if (wanted != Estimate::automatic)
    return wanted == Estimate::always;
  const double own = roughness(solution, left_out(solution));
  if (roughest && own < std::max(notable_roughness, rougher * *roughest))
    return false;
  if (own > 0)
    roughest = own;
  return true;
}

template <int dim, typename Number>
std::vector<Solution<dim, Number>>
CheckedSolver<dim, Number>::solve(const std::vector<Load<dim, Number>> &loads) const {
  const auto solved = discrete.solve(loads);
  const std::lock_guard lock(mutex);
  std::vector<Solution<dim, Number>> solutions;
  for (std::size_t k = 0; k < loads.size(); ++k) {
    const auto &[data, imbalance] = solved[k];
    Stopwatch watch;
    // Only a closer look tells incompatible data from rough ones.
    if (wants_estimate(*data) || imbalance.share() > balanced) {
      const Verdict verdict = estimator->estimate(*data, loads[k], imbalance);
      data->report.estimate_seconds = discrete.mesh->communicator.max(watch.lap());
      if (wanted != Estimate::never) {
        data->report.estimated_error = verdict.error;
        discrete.warn_once(verdict.warning.empty() ? verdict.advice : verdict.warning);
      }
    }
    solutions.emplace_back(data);
  }
  if (estimator && wanted != Estimate::always)
    estimator->rest();
  return solutions;
}

#define STEKLOV_INSTANTIATE(dim, Number) template class CheckedSolver<dim, Number>;
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
