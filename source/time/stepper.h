#pragma once

#include "stationary/problem_solver.h"
#include "time/growth_monitor.h"
#include "time/step_profile.h"

namespace steklov::internal {

/// One scheme with one step size on one set of leaves, and its current state. A copy advances
/// independently. All calls are collective.
template <typename Number>
class Stepper {
public:
  /// Gives the load to sample at a time.
  using Loads = std::function<LoadData<Number>(double)>;

  /// Every stage solves (shift + L) U = shift R + f, where L is the stationary operator and R is
  /// known. This gives the equation with that left side.
  static Equation<Number> stage_equation(Equation<Number> equation, TimeScheme scheme, double step);

  /// `solver` is for `equation`, which comes from stage_equation().
  Stepper(const ProblemSolver<Number> &solver, const Equation<Number> &equation,
          const Sampler<Number> &initial_value, TimeScheme scheme, double step, double start_time);

  void advance(const Loads &loads);

  double time(const double steps_ahead = 0) const {
    return start_time + (double(n_steps) + steps_ahead) * step;
  }

  ProblemSolver<Number> solver;
  SolutionPointer<Number> solution;
  std::size_t n_steps = 0;
  std::string doubt;            ///< A warning, if the step is plainly too long.
  bool has_seen_source = false; ///< Whether any sample of the source was not zero.

private:
  /// Each leaf's inner vector. The values on the faces follow from those.
  using InnerVectors = LeafVectors<Number>;
  using Load = StageLoad<Number>;

  InnerVectors inner_of(const SolutionData<Number> &data) const;
  Load sample(const Loads &loads, double steps_ahead);
  SolutionPointer<Number> solve(const Load &load) const;
  double distance(const SolutionData<Number> &first, const SolutionData<Number> &second) const;

  /// Looks between the `known` samples of the running step, if the data depend on time.
  std::optional<StepProfile<Number>> look_between(const Loads &loads, std::map<double, Load> known);

  /// Whether the data have jumped since the last step's end. `first` and `last` are the running
  /// step's.
  bool has_jumped(const Load &first, const Load &last);

  /// A step as two half steps of backward Euler, with these data. `last` gets the last stage's
  /// load.
  SolutionPointer<Number> damped_step(std::array<Load, 2> halves, Load &last) const;

  SolutionPointer<Number> sdirk_step(const Loads &loads);
  SolutionPointer<Number> crank_nicolson_step(const Loads &loads);

  TimeScheme scheme;
  double start_time, step, shift;

  /// Whether the running step has a source div F, which the monitor cannot bound.
  bool has_flux = false;

  std::optional<GrowthMonitor<Number>> monitor;
  std::shared_ptr<const InnerVectors> applied; ///< (shift + L) u, for Crank-Nicolson.
  unsigned n_to_damp = 0;                      ///< The coming steps that a jump has left to damp.
  std::shared_ptr<const Load> last_data;       ///< At the last step's end.
  typename Load::Sizes last_change{};          ///< Of the data, in that step.
};

} // namespace steklov::internal
