#pragma once

#include "estimate/gauge.h"
#include "estimate/richer_problem.h"

namespace steklov::internal {

/**
 * What a Solver holds: it solves stationary problems, and estimates their errors. All calls are
 * collective.
 *
 * Many loads are checked in groups. Each half of a group gets one richer solve, for a random sum of
 * its loads. A half that is far less accurate than the other is halved again, to find the loads at
 * fault.
 */
template <typename Number>
class CheckedSolver {
public:
  using Solved = typename ProblemSolver<Number>::Solved;
  using Loads = std::vector<LoadData<Number>>;

  CheckedSolver(const Setup &setup, const Equation<Number> &equation);

  /// The setup for the next equation on the same leaves. It keeps their shapes and their order of
  /// elimination, and drops the user's functions that may be gone by then.
  Setup next_setup(Setup setup) const;

  std::vector<SolutionPointer<Number>> solve(const Loads &loads) const;

  /// Gives `take` the index and the measurements of each load, and keeps no solution.
  void record(const Loads &loads, const Gauge<Number> &gauge,
              const std::function<void(std::size_t, const Measurements<Number> &)> &take) const;

  /// Gives one of the plain solver's solutions its estimate. Throws only if the load has no
  /// solution.
  Verdict estimate(const Solved &solved, const LoadData<Number> &load) const;

  const ProblemSolver<Number> plain;
  Statistics statistics;
  std::vector<std::string> build_warnings;

private:
  class Run;

  const Estimate wanted;
  std::optional<RicherProblem<Number>> richer;
  std::exception_ptr failure; ///< Why there is no `richer`, if one was wanted.

  mutable std::recursive_mutex mutex;
  mutable std::optional<ProblemSolver<Number>> improver; ///< Kept between estimates.
};

} // namespace steklov::internal
