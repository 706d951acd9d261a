#include <steklov/time_stepper.h>

#include "bridge/fields.h"
#include "time/checked_stepper.h"

namespace steklov {

using namespace internal;

template <int dim, typename Number>
TimeStepper<dim, Number>::TimeStepper(const dealii::Triangulation<dim> &triangulation,
                                      const Operator<dim, Number> &op,
                                      const Field<dim, Number> &initial_value, const double step,
                                      const TimeScheme scheme, const Settings<dim> &settings,
                                      const double start_time)
    : state(std::make_shared<CheckedStepper<Number>>(
          make_setup(triangulation, settings), to_equation(op),
          to_sampler<Number>(initial_value, "initial value"), scheme, step, start_time)) {}

template <int dim, typename Number>
void TimeStepper<dim, Number>::advance(const Field<dim, Number> &source,
                                       const BoundaryData<dim, Number> &boundary,
                                       const Field<dim, dealii::Tensor<1, dim, Number>> &flux) {
  advance(Load<dim, Number>{source, boundary, flux});
}

// It advances a copy, so that an error leaves the stepper as it was.
template <int dim, typename Number>
void TimeStepper<dim, Number>::advance(const Load<dim, Number> &load) {
  auto next = std::make_shared<CheckedStepper<Number>>(*state);
  const DiscreteProblem<Number> &problem = *state->plain.solver.problem;
  const LoadData<Number> data = to_load(load, *problem.mesh, problem.flux_ids);
  if (!data.points.empty() || !data.patches.empty() || !data.waves.empty())
    fail("Point sources, patches and incident waves are for stationary problems. In time, give a "
         "narrow source, or one on inner faces.");
  next->advance(data);
  state = std::move(next);
}

template <int dim, typename Number>
double TimeStepper<dim, Number>::time() const {
  return state->plain.time();
}

template <int dim, typename Number>
Solution<dim, Number> TimeStepper<dim, Number>::solution() const {
  return Solution<dim, Number>(state->plain.solution);
}

template <int dim, typename Number>
const Statistics &TimeStepper<dim, Number>::statistics() const {
  return state->statistics;
}

STEKLOV_CLASS_FOR_BOTH(TimeStepper);

} // namespace steklov
