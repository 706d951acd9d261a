// This folder estimates a result's error, by solving again with two more nodes. Start at
// RicherProblem below, which stationary solves, time steps and eigenmodes all use.

#pragma once

#include "estimate/diagnosis.h"
#include "stationary/problem_solver.h"

namespace steklov::internal {

/// What an estimate found.
struct Verdict {
  std::exception_ptr failure; ///< Of the richer solve. Then there is only a warning.
  std::optional<double> error;
  std::optional<Comparison> comparison;
  Cause cause;
  std::string warning; ///< Of a large error, if there is one.
  std::string advice;  ///< Of a smaller one that comes from a mesh that does not fit a coefficient.
  bool source_is_zero = false;
};

/// The verdict of an estimate that has failed. Call it in the handler that has caught `error`.
Verdict no_verdict(const std::exception &error);

/// The warning of a source that no sample has seen.
inline constexpr const char *unseen_source =
    "The source f is zero at every point where it was sampled, so it has no effect. If it is "
    "narrow, it is not resolved: refine the mesh around it.";

/**
 * The problem of a `plain` solver, made better in each way in which that may err: it has
 * `added_nodes` more in each leaf, a stronger matched layer, and the coefficients as a CloserLook
 * sees them. All calls are collective.
 */
template <typename Number>
struct RicherProblem {
  RicherProblem(const ProblemSolver<Number> &plain, const Setup &setup,
                const Equation<Number> &equation);

  /// A solver with factors of its own, for about this many loads.
  ProblemSolver<Number> solver(double n_loads) const;

  /// A solver for improving the plain solutions. Where it can, it takes the plain solver's factors
  /// as the coarse level of a few two-grid steps.
  ProblemSolver<Number> improver() const;

  /// Judges a plain solution by a richer one. `data` tells of the load's or the initial value's
  /// roughness. The error is no less than `least_error`.
  Verdict judge(const SolutionData<Number> &solution, const SolutionData<Number> &richer,
                const RoughData &data, double least_error = 0) const;

  ProblemSolver<Number> plain;
  Equation<Number> equation; ///< The one that `problem` has sampled.
  std::shared_ptr<const DiscreteProblem<Number>> problem;
  RoughData coefficients;
};

} // namespace steklov::internal
