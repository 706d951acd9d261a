// This folder estimates a result's error, by solving again with two more nodes. Start at
// RicherProblem below, which stationary solves, time steps and eigenmodes all use.

#pragma once

#include "estimate/diagnosis.h"
#include "stationary/problem_solver.h"

namespace steklov::internal {

/// What an estimate found.
struct Verdict {
  /// The verdict of an estimate that has failed. Call it in the handler that has caught `error`.
  static Verdict failed(const std::exception &error);

  std::exception_ptr failure; ///< Set if the richer solve failed. Then only `warning` is set too.
  std::optional<double> error;
  std::optional<Comparison> comparison;
  Cause cause;
  std::string warning; ///< Set if the error is large.
  std::string advice; ///< Set if a smaller error comes from a mesh that does not fit a coefficient.
  bool source_is_zero = false;
};

/// What is known of a solution's error beside its richer solution.
struct Evidence {
  RoughData data = {};    ///< Where the load, or the initial value, is roughest.
  double least_error = 0; ///< A relative error that both solutions share.

  /// The root mean square of what a matched layer reflects, if that was measured by itself.
  std::optional<double> reflection = {};

  std::optional<Complex> first_mean = {}; ///< In time stepping, the initial value's mean.
  double in_layer = 0;                    ///< As share_in_layer() gives it.
  double of_tails = 0;                    ///< As error_from_tails() gives it.
};

/// How the richer problem's matched layer differs from the plain one's.
enum class RicherLayer {
  same,        ///< The plain factors then serve best. remove_reflection() finds what it reflects.
  stronger,    ///< It reflects less, and its own eigenvalues move.
  turned_walls ///< The walls behind it get the opposite condition, which reverses the reflection.
};

/// The warning for a source that is zero at every sample.
inline constexpr const char *unseen_source =
    "The source f is zero at every point where it was sampled, so it has no effect. If it is "
    "narrow, it is not resolved: refine the mesh around it.";

/**
 * The problem of a `plain` solver, improved in each respect that may cause an error: it has
 * `added_nodes` more in each leaf, and the coefficients as a CloserLook sees them. All calls are
 * collective.
 */
template <typename Number>
struct RicherProblem {
  RicherProblem(const ProblemSolver<Number> &plain, const Setup &setup,
                const Equation<Number> &equation, RicherLayer layer = RicherLayer::same);

  /// A solver for about this many loads. It has factors of its own, unless a `coarse` level is
  /// given.
  ProblemSolver<Number> solver(double n_loads, const SolverPointer<Number> &coarse = {}) const;

  /// A solver for improving the plain solutions. Where it can, it takes the plain solver's factors
  /// as the coarse level of a few two-grid steps.
  ProblemSolver<Number> improver(double n_loads = 1) const;

  /// Judges a plain solution by a richer one, and gives it its estimate and its Check. If it is the
  /// solution of a sum of loads, the caller passes those on to the terms.
  Verdict judge(SolutionData<Number> &solution, SolutionPointer<Number> richer,
                const Evidence &evidence) const;

  ProblemSolver<Number> plain;
  Equation<Number> equation; ///< The equation that `problem` has sampled.
  std::shared_ptr<const DiscreteProblem<Number>> problem;
  RoughData coefficients; ///< Where a coefficient jumps within a cell, or nearly so.
  RoughData detail;       ///< Where averaged data have the most detail that the nodes miss.
  RicherLayer layer;
};

} // namespace steklov::internal
