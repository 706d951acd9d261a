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

// It advances a copy, so that an error leaves the stepper as it was.
template <int dim, typename Number>
void TimeStepper<dim, Number>::advance(const Field<dim, Number> &source,
                                       const BoundaryData<dim, Number> &boundary,
                                       const Field<dim, dealii::Tensor<1, dim, Number>> &flux) {
  auto next = std::make_shared<CheckedStepper<Number>>(*state);
  const DiscreteProblem<Number> &problem = *state->plain.solver.problem;
  next->advance(to_load<dim, Number>({source, boundary, flux}, *problem.mesh, problem.flux_ids));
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
