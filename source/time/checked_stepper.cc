#include "time/checked_stepper.h"

#include "support/resources.h"

namespace steklov::internal {
namespace {

/// The number of loads to plan for. It is enough to pay for any factorization that fits and makes
/// the solves faster.
constexpr double many_loads = 1e6;

/// The share of the first step's samples with which later steps search for narrow data.
constexpr double later_effort = 0.05;

template <typename Number>
Stepper<Number> plain_stepper(Setup setup, const Equation<Number> &equation,
                              const Sampler<Number> &initial_value, const TimeScheme scheme,
                              const double step, const double start_time) {
  if (!equation.layers.empty())
    fail("A matched layer is for waves of one frequency, and cannot be used in time stepping.");
  setup.options.n_solves = many_loads;
  setup.options.tolerance.reset();
  const Equation<Number> stage = Stepper<Number>::stage_equation(equation, scheme, step);
  return {{setup, stage}, stage, initial_value, scheme, step, start_time};
}

} // namespace

template <typename Number>
CheckedStepper<Number>::CheckedStepper(const Setup &setup, const Equation<Number> &equation,
                                       const Sampler<Number> &initial_value,
                                       const TimeScheme scheme, const double step,
                                       const double start_time)
    : plain(plain_stepper(setup, equation, initial_value, scheme, step, start_time)),
      statistics(plain.solver.statistics) {
  if (setup.estimate == Estimate::always)
    statistics.estimate_seconds = estimate_after([&] {
      RicherProblem<Number> problem(plain.solver, setup,
                                    Stepper<Number>::stage_equation(equation, scheme, step / 2));
      CloserLook<Number> look(plain.solver.mesh(), start_time);
      richer.emplace(problem.solver(many_loads), problem.equation, look.at(initial_value), scheme,
                     step / 2, start_time);
      richer_problem = std::make_shared<RicherProblem<Number>>(std::move(problem));
      roughest_data = look.roughest;
    });
  if (!richer) // An estimate tells better whether the step is too long.
    plain.solver.warnings->add(plain.doubt);
}

template <typename Number>
void CheckedStepper<Number>::advance(const LoadData<Number> &load) {
  plain.solver.mesh().check_unchanged();
  plain.advance([&](double) { return load; });
  if (!richer)
    return plain.solver.warnings->add(plain.doubt);

  SolveReport &report = plain.solution->report;
  report.estimate_seconds = estimate_after([&] { advance_richer(load); });
  plain.solver.warnings->add(report.warning, "an inaccurate time step");
  // A source may well be zero in the first steps, so this is only in the report.
  if (report.warning.empty() && !load.source.is_constant() && !has_seen_source &&
      !plain.has_seen_source)
    report.warning = unseen_source;
}

template <typename Number>
double CheckedStepper<Number>::estimate_after(const std::function<void()> &work) {
  Stopwatch watch;
  try {
    work();
    const Verdict verdict = richer_problem->judge(*plain.solution, richer->solution,
                                                  {roughest_data, 0, {}, first_mean});
    first_mean = first_mean.value_or(verdict.comparison->mean);
    plain.solution->report.warning = verdict.warning;
  } catch (const std::exception &error) {
    richer.reset();
    richer_problem.reset();
    plain.solver.warnings->add(Verdict::failed(error).warning);
  }
  return plain.solver.mesh().communicator.max(watch.lap());
}

// Data that are smooth at the step's end count as smooth throughout it.
template <typename Number>
void CheckedStepper<Number>::advance_richer(const LoadData<Number> &load) {
  bool is_rough = false;
  const auto closer = [&](const double time) {
    CloserLook<Number> look(plain.solver.mesh(), time, plain.n_steps == 1 ? 1 : later_effort);
    LoadData<Number> result = look.at(load, plain.solver.problem->flux_ids);
    has_seen_source = has_seen_source || !look.source_is_zero;
    is_rough = is_rough || look.roughest.share > 0;
    if (look.roughest.share > roughest_data.share)
      roughest_data = look.roughest;
    return result;
  };
  closer(plain.time());
  for (unsigned half = 0; half < 2; ++half)
    richer->advance([&](const double time) { return is_rough ? closer(time) : load; });
}

STEKLOV_CLASS_FOR_NUMBERS(CheckedStepper);

} // namespace steklov::internal
