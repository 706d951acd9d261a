#include "estimate/richer_problem.h"

#include "estimate/reflection.h"
#include "problem/surroundings.h"
#include "solver/method_choice.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// A stronger layer stretches this much more.
constexpr double layer_boost = 1.5;

/// What improving a solution costs, in whole solves.
constexpr double few_steps = 0.3;

/// From this error on, a rough coefficient gets a warning.
constexpr double lost_digits = 1e-6;

/// Makes the Dirichlet faces at the far end of the layers Neumann ones, and all others there
/// Dirichlet ones. They get new ids, and so have no data.
template <typename Number>
void turn_walls(const DiscreteProblem<Number> &plain, LeafMesh &leaves,
                Equation<Number> &equation) {
  std::array<unsigned, 2> ids{}; // For Dirichlet's condition, and for Neumann's.
  for (unsigned &id : ids) {
    while (leaves.boundary_ids.count(id) + leaves.periodic_ids.count(id) > 0)
      ++id;
    leaves.boundary_ids.insert(id);
  }
  equation.neumann.insert(ids[1]);
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    for (const unsigned face : walls_behind_layer(*plain.mesh, leaf).list())
      leaves.topology[leaf].sides[face].boundary_id = ids[plain.open[leaf].contains(face) ? 0 : 1];
}

} // namespace

template <typename Number>
RicherProblem<Number>::RicherProblem(const ProblemSolver<Number> &plain, const Setup &setup,
                                     const Equation<Number> &given, const RicherLayer layer)
    : plain(plain), layer(layer) {
  const bool turns_walls = layer == RicherLayer::turned_walls;
  LeafMesh leaves = setup.leaves;
  for (LeafTopology &leaf : leaves.topology)
    leaf.p += added_nodes;
  const Communicator &communicator = leaves.communicator;
  // The richer problem must leave room for the plain solve, and for both solutions.
  const double solutions =
      communicator.max(leaves.n_nodes() + plain.mesh().n_nodes()) * sizeof(Number);
  plain.options.memory.updated(communicator)
      .require("with its error estimate it",
               plain.problem->bytes_with(leaves.topology) +
                   std::max(solutions, communicator.max(plain.linear->report().solve_bytes)));

  CloserLook<Number> look(plain.mesh());
  equation = look.at(given);
  equation.model_ports = plain.mesh().ports;
  for (Layer &own : equation.layers) {
    own.is_checked = true;
    own.boost = layer == RicherLayer::stronger ? layer_boost : 1;
  }
  if (turns_walls)
    turn_walls(*plain.problem, leaves, equation);
  const auto skeleton =
      turns_walls ? skeleton_of(leaves, equation)
                  : std::make_shared<LazySkeleton>(
                        [own = plain.problem->system->skeleton] { return own->get().richer(); });
  // Unless convection dominates, the legendre family also checks a chebyshev solution, as it costs
  // far less.
  const NodeFamily family =
      plain.mesh().family == NodeFamily::legendre ? NodeFamily::legendre : NodeFamily::automatic;
  problem = std::make_shared<DiscreteProblem<Number>>(std::move(leaves), setup.richer_shaper,
                                                      family, equation, skeleton);
  detail = look.at_averages(given, *plain.problem, *problem);
  coefficients = look.roughest;
}

template <typename Number>
ProblemSolver<Number> RicherProblem<Number>::solver(const double n_loads,
                                                    const SolverPointer<Number> &coarse) const {
  BuildOptions options = plain.options;
  const LeafMesh &mesh = plain.mesh();
  const SolverReport first = plain.linear->report();
  const bool exchanges = options.may_exchange = first.method == Method::exchange;
  if (exchanges) // The user's limit must also cover the plain solver and its solution.
    options.memory = options.memory.after(
        problem->bytes_with(problem->mesh->topology) +
        mesh.communicator.max(first.held_bytes + mesh.n_nodes() * sizeof(Number)));
  options.memory = options.memory.updated(mesh.communicator, exchanges);
  options.n_solves = n_loads;
  options.tuning = {};
  options.tuning.waves = plain.options.tuning.waves;
  return {problem, make_solver(problem->system, options,
                               exchanges ? Method::exchange : Method::automatic, coarse)};
}

template <typename Number>
ProblemSolver<Number> RicherProblem<Number>::improver(const double n_loads) const {
  const bool can_borrow = plain.mesh().family == NodeFamily::legendre &&
                          layer != RicherLayer::turned_walls && !plain.mesh().has_simplices &&
                          plain.linear->report().method != Method::exchange;
  return can_borrow ? solver(n_loads, plain.linear->coarse_level()) : solver(few_steps * n_loads);
}

template <typename Number>
Verdict RicherProblem<Number>::judge(SolutionData<Number> &solution, SolutionPointer<Number> richer,
                                     const Evidence &evidence) const {
  const std::vector<char> skipped = left_out(solution);
  const double rounding = plain.conditioning.rounding;
  Verdict verdict;
  const Comparison &comparison =
      verdict.comparison.emplace(solution, *richer, skipped,
                                 coefficients.share > 0       ? Medium::rough
                                 : detail.share > lost_digits ? Medium::detailed
                                                              : Medium::smooth,
                                 rounding, evidence.first_mean);
  const double unit = comparison.variation > 0 ? 1 / comparison.variation : 0;
  // What breaks a matched layer's rules is as wrong with more nodes.
  const LayerTrend &trend = plain.problem->layer_trend;
  const double of_rules = std::max({trend.reflection, evidence.in_layer, evidence.of_tails});
  verdict.error = std::max({comparison.error, rounding * comparison.size * unit, of_rules,
                            evidence.least_error, solution.report.iteration_error});
  if (of_rules > comparison.error) {
    verdict.cause.text =
        trend.reflection == of_rules ? trend.explanation()
        : evidence.of_tails == of_rules
            ? "A guided mode is so weakly bound that it reaches the wall behind the matched layer. "
              "Widen the mesh."
            : "The source or the boundary data reach into the matched layer, where "
              "they must be zero. Enlarge the region that it surrounds.";
    verdict.cause.is_lasting = true;
  } else
    verdict.cause = likely_cause(
        solution, comparison, skipped,
        {coefficients, evidence.data, detail,
         evidence.reflection ? std::optional(*evidence.reflection * unit) : std::nullopt});

  Check<Number> check{{},
                      std::move(richer),
                      {},
                      comparison.size,
                      comparison.slowness,
                      std::max({rounding, evidence.least_error, of_rules}),
                      verdict.cause.text};
  for (const LeafComparison &leaf : comparison.leaves)
    check.leaves.push_back(leaf.difference);
  solution.check = std::make_shared<Check<Number>>(std::move(check));
  solution.report.estimated_error = verdict.error;

  if (std::max(comparison.error, of_rules) >= large_error)
    verdict.warning = concat("The solution is inaccurate",
                             solution.time ? concat(" at time ", *solution.time) : "",
                             ": its estimated error is ", std::setprecision(3),
                             100 * *verdict.error, "%. ", verdict.cause.text);
  else if (verdict.cause.is_coefficient && comparison.error > lost_digits)
    verdict.advice = concat(verdict.cause.text, " Until then the estimated error is ",
                            std::setprecision(2), *verdict.error, ", and a higher p gains little.");
  return verdict;
}

Verdict Verdict::failed(const std::exception &error) {
  Verdict verdict;
  verdict.failure = std::current_exception();
  verdict.warning = concat(
      "The error could not be estimated, as the solve with two more nodes failed. ", error.what());
  return verdict;
}

STEKLOV_CLASS_FOR_NUMBERS(RicherProblem);

} // namespace steklov::internal
