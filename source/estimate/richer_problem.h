// This folder estimates a result's error, by solving again with two more nodes. Start at
// RicherProblem below, which stationary solves, time steps and eigenmodes all use.

#pragma once

#include "estimate/diagnosis.h"
#include "stationary/problem_solver.h"

namespace steklov::internal {

/// What an estimate found.
struct Verdict {
  std::exception_ptr failure; ///< Set if the richer solve failed. Then only `warning` is set too.
  std::optional<double> error;
  std::optional<Comparison> comparison;
  Cause cause;
  std::string warning; ///< Set if the error is large.
  std::string advice; ///< Set if a smaller error comes from a mesh that does not fit a coefficient.
  bool source_is_zero = false;
};

/// The verdict of an estimate that has failed. Call it in the handler that has caught `error`.
Verdict no_verdict(const std::exception &error);

/// The warning for a source that is zero at every sample.
inline constexpr const char *unseen_source =
    "The source f is zero at every point where it was sampled, so it has no effect. If it is "
    "narrow, it is not resolved: refine the mesh around it.";

/**
 * The problem of a `plain` solver, improved in each respect that may cause an error: it has
 * `added_nodes` more in each leaf, a stronger matched layer, and the coefficients as a CloserLook
 * sees them. All calls are collective.
 */
template <typename Number>
struct RicherProblem {
  /// With `turns_walls`, the layer is not made stronger. The walls that close it get the opposite
  /// condition instead, which reverses what they reflect. The plain solution is then a good guess
  /// in the layer too, but the plain factors cannot serve as a coarse level.
  RicherProblem(const ProblemSolver<Number> &plain, const Setup &setup,
                const Equation<Number> &equation, bool turns_walls = false);

  /// A solver for about this many loads. It has factors of its own, unless a `coarse` level is
  /// given.
  ProblemSolver<Number> solver(double n_loads, const SolverPointer<Number> &coarse = {}) const;

  /// A solver for improving the plain solutions. Where it can, it takes the plain solver's factors
  /// as the coarse level of a few two-grid steps.
  ProblemSolver<Number> improver() const;

  /// Judges a plain solution by a richer one. `data` tells of the load's or the initial value's
  /// roughness. The error is no less than `least_error`.
  Verdict judge(const SolutionData<Number> &solution, const SolutionData<Number> &richer,
                const RoughData &data, double least_error = 0) const;

  ProblemSolver<Number> plain;
  Equation<Number> equation; ///< The equation that `problem` has sampled.
  std::shared_ptr<const DiscreteProblem<Number>> problem;
  RoughData coefficients;
  bool has_own_walls = false;
};

} // namespace steklov::internal
