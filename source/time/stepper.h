#pragma once

#include "stationary/problem_solver.h"
#include "time/growth_monitor.h"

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
  std::string doubt; ///< A warning, if the step is plainly too long.

private:
  /// Each leaf's inner vector. The values on the faces follow from those.
  using InnerVectors = LeafVectors<Number>;

  /// A load at the nodes where the solver reads it. Stages combine these with no interpolation.
  struct StageLoad {
    LeafVectors<Number> source, boundary;
  };

  InnerVectors inner_of(const SolutionData<Number> &data) const;
  StageLoad sample(const Loads &loads, double steps_ahead);
  SolutionPointer<Number> solve(const StageLoad &load) const;
  double distance(const SolutionData<Number> &first, const SolutionData<Number> &second) const;
  SolutionPointer<Number> sdirk_step(const Loads &loads);
  SolutionPointer<Number> crank_nicolson_step(const Loads &loads);

  TimeScheme scheme;
  double start_time, step, shift;

  /// Whether the running step has a source div F, which the monitor cannot bound.
  bool has_flux = false;

  std::optional<GrowthMonitor<Number>> monitor;
  std::shared_ptr<const InnerVectors> applied; ///< (shift + L) u, for Crank-Nicolson.
};

} // namespace steklov::internal
