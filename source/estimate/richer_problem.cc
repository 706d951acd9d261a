#include "estimate/richer_problem.h"

#include "solver/method_choice.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// The richer problem's layer stretches this much more, so that it reflects less.
constexpr double layer_boost = 1.5;

/// What improving a solution costs, in whole solves.
constexpr double few_steps = 0.3;

/// From this error on, a rough coefficient gets a warning.
constexpr double lost_digits = 1e-6;

} // namespace

template <typename Number>
RicherProblem<Number>::RicherProblem(const ProblemSolver<Number> &plain, const Setup &setup,
                                     const Equation<Number> &given)
    : plain(plain) {
  CloserLook<Number> look(plain.mesh());
  equation = look.at(given);
  coefficients = look.roughest;
  for (Layer &layer : equation.layers)
    layer.boost = layer_boost;
  LeafMesh leaves = setup.leaves;
  for (LeafTopology &leaf : leaves.topology)
    leaf.p += added_nodes;
  // Unless convection dominates, the legendre family also checks a chebyshev solution, as it costs
  // far less.
  const NodeFamily family =
      plain.mesh().family == NodeFamily::legendre ? NodeFamily::legendre : NodeFamily::automatic;
  problem = std::make_shared<DiscreteProblem<Number>>(
      std::move(leaves), setup.richer_shaper, family, equation,
      std::make_shared<LazySkeleton>(
          [own = plain.problem->system->skeleton] { return own->get().richer(); }));
}

template <typename Number>
ProblemSolver<Number> RicherProblem<Number>::solver(const double n_loads,
                                                    const SolverPointer<Number> &coarse) const {
  const MemoryPlan memory = plain.options.memory.updated(plain.mesh().communicator);
  const BuildOptions options{plain.options.device, memory, n_loads, {}};
  return {problem, make_solver(problem->system, options, Method::automatic, coarse)};
}

template <typename Number>
ProblemSolver<Number> RicherProblem<Number>::improver() const {
  if (plain.linear->report().method == Method::exchange) {
    BuildOptions options = plain.options;
    options.memory = options.memory.updated(plain.mesh().communicator);
    options.n_solves = 1;
    return {problem, make_solver(problem->system, options, Method::exchange)};
  }
  const bool can_borrow = plain.mesh().family == NodeFamily::legendre;
  return can_borrow ? solver(1, plain.linear->coarse_level()) : solver(few_steps);
}

template <typename Number>
Verdict RicherProblem<Number>::judge(const SolutionData<Number> &solution,
                                     const SolutionData<Number> &richer, const RoughData &data,
                                     const double least_error) const {
  const std::vector<char> skipped = left_out(solution);
  Verdict verdict;
  const Comparison &comparison =
      verdict.comparison.emplace(solution, richer, skipped, coefficients.share > 0);
  verdict.error = std::max({comparison.error, plain.conditioning.rounding, least_error});
  verdict.cause = likely_cause(solution, comparison, skipped, coefficients, data);
  if (comparison.error >= large_error)
    verdict.warning = concat("The solution is inaccurate",
                             solution.time ? concat(" at time ", *solution.time) : "",
                             ": its estimated error is ", std::setprecision(3),
                             100 * *verdict.error, "%. ", verdict.cause.text);
  else if (verdict.cause.is_coefficient && comparison.error > lost_digits)
    verdict.advice = concat(verdict.cause.text, " Until then the estimated error is ",
                            std::setprecision(2), *verdict.error, ", and a higher p gains little.");
  return verdict;
}

Verdict no_verdict(const std::exception &error) {
  Verdict verdict;
  verdict.failure = std::current_exception();
  verdict.warning = concat(
      "The error could not be estimated, as the solve with two more nodes failed. ", error.what());
  return verdict;
}

STEKLOV_CLASS_FOR_NUMBERS(RicherProblem);

} // namespace steklov::internal
