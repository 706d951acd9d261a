#include "estimate/checked_solver.h"

#include "support/resources.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// A later solution gets an estimate if it is at least this rough, and this much rougher than any
/// earlier solution that got one.
constexpr double notable_roughness = 1e-3, rougher = 3;

/// Under this share of the data's size, an imbalance is taken for an error of the quadrature.
constexpr double balanced = 1e-8;

/// The richer solve cuts its first residual by this factor, as a rule.
constexpr double usual_reduction = 0.02;

/// A slow iteration leaves an error that is far larger than its residual, and has to go on.
constexpr double slow_steps_a_digit = 5;

template <typename Number>
double needed_reduction(const ProblemSolver<Number> &plain, const SolutionData<Number> &solution) {
  double reduction = usual_reduction;
  if (solution.report.method == Method::exchange) // It judges by its error, and needs no margin.
    return reduction;
  // The coarse level may have misplaced a resonance.
  if (solution.report.method == Method::two_grid)
    reduction = std::min(reduction, 10 * plain.conditioning.distance);
  // In the stronger layer, and at a spread point source, the first residual is as large as the
  // solution.
  const std::vector<char> skipped = left_out(solution);
  if (plain.mesh().communicator.any(std::count(skipped.begin(), skipped.end(), 1) > 0))
    reduction *= std::clamp(roughness(solution, skipped), 1e-12, 1.);
  return reduction;
}

/// An imbalance is real if it is `defect_margin` times what the two solves disagree by. If the
/// second solve has failed, it must be `plain_defect` of the data.
constexpr double defect_margin = 10, plain_defect = 1e-3;

template <typename Number>
[[noreturn]] void refuse(const Imbalance &imbalance) {
  const Complex defect = imbalance.defect;
  fail(
      "The data are incompatible, so there is no solution: with c = 0 and only Neumann or periodic "
      "boundaries, the source and the boundary flux must balance. Their defect is ",
      is_complex<Number> ? concat(defect) : concat(defect.real()), ", or ", std::setprecision(3),
      100 * imbalance.share(), "% of their size. Mend the data, or give a Dirichlet boundary.");
}

} // namespace

template <typename Number>
CheckedSolver<Number>::CheckedSolver(const Setup &setup, const Equation<Number> &equation)
    : plain(setup, equation), statistics(plain.statistics), wanted(setup.estimate) {
  if (!equation.layers.empty() && !plain.problem->carries_waves())
    plain.warnings->add(
        "There is a matched layer, but no wave: c is nowhere negative. For Helmholtz it is -k^2.");
  build_warnings = plain.warnings->all();
  if (wanted == Estimate::never && !plain.problem->anchor)
    return;

  // The richer equation is sampled now, as the user's fields may be gone by the first solve.
  Stopwatch watch;
  try {
    // A stronger layer would change the solution there, which costs the exchange a whole solve.
    const bool turns_walls = statistics.method == Method::exchange && !equation.layers.empty() &&
                             plain.problem->carries_waves();
    richer.emplace(plain, setup, equation, turns_walls).equation = {};
  } catch (const std::exception &) { // The solutions stand without it.
    failure = std::current_exception();
  }
  statistics.estimate_seconds = plain.mesh().communicator.max(watch.lap());
}

template <typename Number>
Setup CheckedSolver<Number>::next_setup(Setup setup) const {
  setup.shaper = shapes_of(plain.problem->mesh);
  setup.richer_shaper = richer ? shapes_of(richer->problem->mesh) : setup.shaper;
  setup.seconds = 0;
  setup.options = plain.options;
  setup.skeleton = plain.problem->system->skeleton;
  setup.skeleton_flux_ids = plain.problem->flux_ids;
  return setup;
}

template <typename Number>
bool CheckedSolver<Number>::wants_estimate(const SolutionData<Number> &solution) const {
  if (wanted != Estimate::automatic)
    return wanted == Estimate::always;
  const double own = roughness(solution, left_out(solution));
  if (roughest && own < std::max(notable_roughness, rougher * *roughest))
    return false;
  if (own > 0)
    roughest = own;
  return true;
}

template <typename Number>
std::vector<SolutionPointer<Number>>
CheckedSolver<Number>::solve(const std::vector<LoadData<Number>> &loads) const {
  const std::vector<Solved> solved = plain.solve(loads);
  const std::lock_guard lock(mutex);
  std::vector<SolutionPointer<Number>> solutions;
  for (std::size_t k = 0; k < loads.size(); ++k) {
    SolveReport &report = solutions.emplace_back(solved[k].data)->report;
    Stopwatch watch;
    // Only an estimate tells incompatible data from rough ones.
    if (!wants_estimate(*solved[k].data) && solved[k].imbalance.share() <= balanced)
      continue;
    const Verdict verdict = estimate(solved[k], loads[k]);
    report.estimate_seconds = plain.mesh().communicator.max(watch.lap());
    if (wanted == Estimate::never)
      continue;
    report.estimated_error = verdict.error;
    if (!report.warning.empty()) // The iteration's own failure comes first.
      continue;
    report.warning = verdict.warning.empty() ? verdict.advice : verdict.warning;
    // The advice is about the mesh, so it is the same for all loads but for its figure.
    plain.warnings->add(report.warning, verdict.warning.empty() ? verdict.cause.text : "");
  }
  // With a free constant, the next load is likely to need the improver's solution for f = 1.
  const bool is_needed_again = plain.problem->anchor && plain.mesh().family == NodeFamily::legendre;
  if (wanted != Estimate::always && !is_needed_again)
    improver.reset();
  return solutions;
}

template <typename Number>
Verdict CheckedSolver<Number>::estimate(const Solved &solved, const LoadData<Number> &load) const {
  const std::lock_guard lock(mutex);
  CloserLook<Number> look(plain.mesh());
  Solved better;
  try {
    if (!richer)
      std::rethrow_exception(failure);
    const LoadData<Number> closer = look.at(load, plain.problem->flux_ids);
    if (!improver)
      improver = richer->improver();
    const double reduction = needed_reduction(plain, *solved.data);
    better = improver->improve(solved, closer, reduction);
    if (better.data->report.method != Method::exchange &&
        better.data->report.iterations > -slow_steps_a_digit * std::log10(reduction))
      better = improver->improve(better, closer, usual_reduction);
  } catch (const std::exception &error) {
    if (solved.imbalance.share() > plain_defect)
      refuse<Number>(solved.imbalance);
    return no_verdict(error);
  }

  const Imbalance &left = better.imbalance;
  if (std::abs(left.defect) > balanced * left.size + look.flux_doubt +
                                  defect_margin * std::abs(left.defect - solved.imbalance.defect))
    refuse<Number>(left);
  Verdict verdict = richer->judge(*solved.data, *better.data, look.roughest, left.share());
  verdict.source_is_zero = look.source_is_zero;
  if (look.source_is_zero && verdict.warning.empty())
    verdict.warning = unseen_source;
  return verdict;
}

STEKLOV_CLASS_FOR_NUMBERS(CheckedSolver);

} // namespace steklov::internal
