#include <steklov/time_stepper.h>

#include "drivers/error_estimator.h"
#include "drivers/stepper.h"
#include "support/resources.h"

namespace steklov {
namespace internal {
namespace {

/// Of the search for narrow data, which the first step alone can afford in full.
constexpr double later_effort = 0.05;

} // namespace

/// A stepper and, if its error is wanted, a second one with richer leaves and half the step.
template <int dim, typename Number>
struct TimeState {
  TimeState(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
            const Field<dim, Number> &initial_value, const double step, const TimeScheme scheme,
            const Settings<dim> &settings, const double start_time)
      : plain(triangulation, op, initial_value, step, scheme, settings, start_time),
        statistics(plain.discrete().statistics),
        warns(!settings.tuning || settings.tuning->warns_of_steps) {
    evidence.in_time = true;
    if (settings.estimate != Estimate::always) {
      plain.discrete().warn_once(plain.doubt);
      return;
    }
    Stopwatch watch;
    try {
      CloserLook<dim, Number> at_op(mesh()), at_start(mesh(), start_time);
      richer.emplace(plain, at_op.at(op), at_start.at(initial_value, "initial value", true),
                     settings);
      evidence.coefficients = at_op.roughest;
      evidence.data = at_start.roughest;
      compare();
    } catch (const std::exception &) {
      give_up();
    }
    statistics.estimate_seconds = mesh().communicator.max(watch.lap());
  }

  void advance(const Load<dim, Number> &load) {
    mesh().communicator.together([&] { plain.discrete().check({load}); });
    plain.advance([&](double) { return load; });
    if (!richer)
      return plain.discrete().warn_once(plain.doubt);

    Stopwatch watch;
    try {
      advance_richer(load);
      compare();
    } catch (const std::exception &) {
      give_up();
    }
    plain.solution->report.estimate_seconds = mesh().communicator.max(watch.lap());
    if (warns)
      plain.discrete().warn_once(plain.solution->doubt);
    if (plain.solution->doubt.empty() && !FieldAccess::constant(load.source) && !has_seen_source)
      plain.solution->doubt = unseen_source;
  }

  Stepper<dim, Number> plain;
  Statistics statistics;

private:
  const LeafMesh<dim> &mesh() const { return *plain.discrete().mesh; }

  /// Data that are smooth at the step's end count as smooth throughout it.
  void advance_richer(const Load<dim, Number> &load) {
    bool is_rough = false;
    const auto closer = [&](const double time) {
      CloserLook<dim, Number> look(mesh(), time, plain.n_steps == 1 ? 1 : later_effort);
      Load<dim, Number> result = look.at(load, plain.discrete().flux_ids);
      has_seen_source = has_seen_source || !look.source_is_zero;
      is_rough = is_rough || look.roughest.share > 0;
      if (look.roughest.share > evidence.data.share)
        evidence.data = look.roughest;
      return result;
    };
    closer(plain.time());
    for (unsigned half = 0; half < 2; ++half)
      richer->advance([&](const double time) { return is_rough ? closer(time) : load; });
  }

  void compare() {
    const Verdict verdict = judge(plain.discrete(), *plain.solution, *richer->solution, evidence);
    plain.solution->report.estimated_error = verdict.error;
    plain.solution->doubt = verdict.warning;
  }

  /// The solution stands without its estimate.
  void give_up() {
    richer.reset();
    plain.discrete().warn_once(no_verdict(std::current_exception()).warning);
  }

  std::optional<Stepper<dim, Number>> richer;
  Evidence evidence;
  bool warns, has_seen_source = false;
};

} // namespace internal

template <int dim, typename Number>
TimeStepper<dim, Number>::TimeStepper(const dealii::Triangulation<dim> &triangulation,
                                      const Operator<dim, Number> &op,
                                      const Field<dim, Number> &initial_value, const double step,
                                      const TimeScheme scheme, const Settings<dim> &settings,
                                      const double start_time)
    : state(std::make_shared<const internal::TimeState<dim, Number>>(
          triangulation, op, initial_value, step, scheme, settings, start_time)) {}

template <int dim, typename Number>
void TimeStepper<dim, Number>::advance(const Field<dim, Number> &source,
                                       const BoundaryData<dim, Number> &boundary) {
  advance(source, boundary, {});
}

template <int dim, typename Number>
void TimeStepper<dim, Number>::advance(const Field<dim, Number> &source,
                                       const BoundaryData<dim, Number> &boundary,
                                       const Field<dim, dealii::Tensor<1, dim, Number>> &flux) {
  auto next = std::make_shared<internal::TimeState<dim, Number>>(*state);
  next->advance({source, boundary, flux});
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

template class TimeStepper<2, double>;
template class TimeStepper<3, double>;
template class TimeStepper<2, std::complex<double>>;
template class TimeStepper<3, std::complex<double>>;

} // namespace steklov
