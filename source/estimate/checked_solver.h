#pragma once

#include "estimate/richer_problem.h"

namespace steklov::internal {

/// What a Solver holds: it solves stationary problems, and estimates the errors of those solutions
/// that Settings::estimate calls for. All calls are collective.
template <typename Number>
class CheckedSolver {
public:
  using Solved = typename ProblemSolver<Number>::Solved;

  CheckedSolver(const Setup &setup, const Equation<Number> &equation);

  /// The setup for the next equation on the same leaves. It keeps their shapes and their order of
  /// elimination, and drops the user's functions that may be gone by then.
  Setup next_setup(Setup setup) const;

  std::vector<SolutionPointer<Number>> solve(const std::vector<LoadData<Number>> &loads) const;

  /// The estimate for one of the plain solver's solutions. Throws only if the load has no solution.
  Verdict estimate(const Solved &solved, const LoadData<Number> &load) const;

  const ProblemSolver<Number> plain;
  Statistics statistics;
  std::vector<std::string> build_warnings;

private:
  bool wants_estimate(const SolutionData<Number> &solution) const;

  const Estimate wanted;
  std::optional<RicherProblem<Number>> richer;
  std::exception_ptr failure; ///< Why there is no `richer`, if one was wanted.

  mutable std::recursive_mutex mutex;
  mutable std::optional<ProblemSolver<Number>> improver; ///< Kept between estimates.

  /// The largest roughness() of the solutions that got an estimate. It is never zero.
  mutable std::optional<double> roughest;
};

} // namespace steklov::internal
