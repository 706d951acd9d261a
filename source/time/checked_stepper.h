// This folder advances a solution in time. Start at CheckedStepper below. stepper.cc has the
// schemes, and growth_monitor.h watches for instability.

#pragma once

#include "estimate/richer_problem.h"
#include "time/stepper.h"

namespace steklov::internal {

/// What a TimeStepper holds: a stepper and, if its error is wanted, a second one on the richer
/// problem with half the step. All calls are collective.
template <typename Number>
class CheckedStepper {
public:
  CheckedStepper(const Setup &setup, const Equation<Number> &equation,
                 const Sampler<Number> &initial_value, TimeScheme scheme, double step,
                 double start_time);

  void advance(const LoadData<Number> &load);

  Stepper<Number> plain;
  Statistics statistics;

private:
  /// Runs `work` on the richer stepper, and judges the plain one's state by it. If that fails, the
  /// solution stands without an estimate from here on. Returns the seconds that it took.
  double estimate_after(const std::function<void()> &work);

  void advance_richer(const LoadData<Number> &load);

  std::shared_ptr<const RicherProblem<Number>> richer_problem;
  std::optional<Stepper<Number>> richer;
  RoughData roughest_data;
  std::optional<Complex> first_mean; ///< Of the initial value.
  bool has_seen_source = false;
};

} // namespace steklov::internal
