#include "estimate/checked_solver.h"

#include "estimate/reflection.h"
#include "solution/port_readings.h"
#include "support/resources.h"

#include <iomanip>
#include <random>
#include <utility>

namespace steklov::internal {
namespace {

/// Up to `few_loads` are each checked alone. More form groups.
constexpr std::size_t few_loads = 8, largest_group = 200;

/// One half of a group is halved again if its error is this many times the other's.
constexpr double outstanding = 8;

/// Errors under this are rounding noise, and are not compared.
constexpr double noise_level = 1e-11;

/// The loads of one call give at most this many warnings each, and then one that counts the rest.
constexpr std::size_t most_warned_loads = 3;

constexpr std::size_t loads_at_once = 32, whole_solutions_at_once = 8;

/// Under this share of the data's size, an imbalance is taken for an error of the quadrature.
constexpr double balanced = 1e-8;

/// The richer solve cuts its first residual by this factor, as a rule.
constexpr double usual_reduction = 0.02;

/// In a matched layer the residual falls slowly, and what remains there hardly shows outside.
constexpr double reduction_with_layer = 0.1;
constexpr double far_rougher = 300;

/// A slow iteration leaves an error that is far larger than its residual, and has to go on.
constexpr double slow_steps_a_digit = 5;

template <typename Number>
double needed_reduction(const ProblemSolver<Number> &plain, const SolutionData<Number> &solution) {
  // At a spread source, the first residual is as large as the solution. It is local, so little of
  // what remains of it spreads.
  const double if_spread =
      solution.report.n_rough_cells == 0
          ? 1
          : std::pow(std::clamp(roughness(solution, left_out(solution)), 1e-12, 1.), 0.3);
  if (solution.report.method == Method::exchange) // It judges by its error, all of which spreads.
    return usual_reduction * if_spread * if_spread;
  double reduction = plain.mesh().layers.empty() ? usual_reduction : reduction_with_layer;
  // A layer that is far less resolved than the rest, as at a low frequency, rules the residual.
  if (!plain.mesh().layers.empty() && roughness(solution, std::vector<char>(plain.mesh().size())) >
                                          far_rougher * roughness(solution, left_out(solution)))
    reduction *= usual_reduction;
  // The coarse level may have misplaced a resonance.
  if (solution.report.method == Method::two_grid)
    reduction = std::min(reduction, 10 * plain.conditioning.distance);
  return reduction * if_spread;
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
    // To measure the layer's reflection by itself would cost the exchange a whole solve.
    const bool turns_walls = statistics.method == Method::exchange && !equation.layers.empty() &&
                             plain.problem->carries_waves();
    richer
        .emplace(plain, setup, equation,
                 turns_walls ? RicherLayer::turned_walls : RicherLayer::same)
        .equation = {};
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

/// The checks of one call's loads.
template <typename Number>
class CheckedSolver<Number>::Run {
public:
  /// Gets some loads in a row, and the solution of their sum if that has been checked.
  using Take = std::function<void(std::size_t, std::size_t, const SolutionPointer<Number> &)>;

  Run(const CheckedSolver &solver, const Loads &loads) : solver(solver), loads(loads) {}

  /// The end of the group that starts at `first`.
  std::size_t end_of_group(const std::size_t first) const {
    const std::size_t n = loads.size();
    if (solver.wanted == Estimate::always || n <= few_loads)
      return first + 1;
    const std::size_t n_groups = (n - 1) / largest_group + 1;
    return std::min(first + (n - 1) / n_groups + 1, n);
  }

  /// Whether a load needs an estimate of its own, as only that tells incompatible data from rough
  /// ones.
  static bool is_unbalanced(const Solved &solved) { return solved.imbalance.share() > balanced; }

  void check_alone(const Solved &solved, const std::size_t k) {
    if (solver.wanted == Estimate::never && !is_unbalanced(solved))
      return;
    try {
      check(solved, loads[k]);
    } catch (const Error &error) {
      if (loads.size() == 1)
        throw;
      fail("In load ", k, " (counted from 0): ", error.what());
    }
    if (solver.wanted == Estimate::never) {
      solved.data->check = {};
      solved.data->report.estimated_error = {};
    }
  }

  /// `sizes` has the size of each load's solution, from `first` on.
  void check_group(const std::size_t first, const std::vector<double> &sizes, const Take &take) {
    if (solver.wanted == Estimate::never)
      return take(first, first + sizes.size(), {});
    const std::size_t half = sizes.size() / 2;
    const std::array parts{std::vector(sizes.begin(), sizes.begin() + half),
                           std::vector(sizes.begin() + half, sizes.end())};
    const std::array sums{check_sum(first, parts[0]), check_sum(first + half, parts[1])};
    for (const unsigned k : {0, 1}) {
      SolveReport &own = sums[k]->report;
      const double other = sums[1 - k]->report.estimated_error.value_or(HUGE_VAL);
      own.estimate_seconds += std::exchange(unshared_seconds, 0);
      if (parts[k].size() > 1 && own.estimated_error > std::max(outstanding * other, noise_level)) {
        unshared_seconds = own.estimate_seconds;
        check_group(first + k * half, parts[k], take);
      } else
        take(first + k * half, first + k * half + parts[k].size(), sums[k]);
    }
  }

  /// Gives a load the verdict on a sum that it is part of. `n` loads share the sum's time.
  static void pass_on(const SolveReport &sum, const std::size_t n, SolveReport &own) {
    own.estimated_error = sum.estimated_error;
    own.estimate_seconds = sum.estimate_seconds / double(n);
    if (own.warning.empty())
      own.warning = sum.warning;
  }

  /// Passes on the warnings for load k: its report's, and those of its `outputs`.
  void warn(const std::size_t k, const SolveReport &report, std::vector<std::string> outputs = {}) {
    // Advice is about the mesh, so it is the same for all loads but for its figure.
    if (const auto topic = topics.find(report.warning);
        topic != topics.end() && !topic->second.empty())
      solver.plain.warnings->add(report.warning, topic->second);
    else if (topic != topics.end())
      outputs.insert(outputs.begin(), report.warning);
    if (outputs.empty() || n_warned++ >= most_warned_loads)
      return;
    for (const std::string &message : outputs)
      solver.plain.warnings->add(
          loads.size() == 1 ? message : concat("In load ", k, " (counted from 0): ", message));
  }

  void finish() const {
    if (n_warned > most_warned_loads)
      solver.plain.warnings->add(concat(n_warned - most_warned_loads, " more of the ", loads.size(),
                                        " loads have such a warning. See each one's errors."));
    // With a free constant, the next load is likely to need the improver's solution for f = 1.
    const bool is_needed_again =
        solver.plain.problem->anchor && solver.plain.mesh().family == NodeFamily::legendre;
    if (solver.wanted == Estimate::never && !is_needed_again)
      solver.improver.reset();
  }

private:
  void check(const Solved &solved, const LoadData<Number> &load) {
    const Verdict verdict = solver.estimate(solved, load);
    SolveReport &report = solved.data->report;
    if (solver.wanted == Estimate::never || !report.warning.empty())
      return; // The iteration's own failure comes first.
    report.warning = verdict.warning.empty() ? verdict.advice : verdict.warning;
    if (!report.warning.empty())
      topics[report.warning] = verdict.warning.empty() ? verdict.cause.text : "";
  }

  SolutionPointer<Number> check_sum(const std::size_t first, const std::vector<double> &sizes) {
    Stopwatch watch;
    std::mt19937 random(first + sizes.size());
    const auto draw = [&] { return double(random()) / double(std::mt19937::max()); };
    std::vector<Number> factors;
    for (const double size : sizes) {
      const double angle = is_complex<Number> ? 2 * draw() : std::round(draw());
      factors.push_back(
          from_complex<Number>(std::polar((1 + draw()) / (size > 0 ? size : 1), M_PI * angle)));
    }
    const LoadData<Number> sum = sum_of(&loads[first], factors);
    const Solved solved = solver.plain.solve(&sum, 1, 0, {})[0];
    check(solved, sum);
    solved.data->report.estimate_seconds = solver.plain.mesh().communicator.max(watch.lap());
    return solved.data;
  }

  const CheckedSolver &solver;
  const Loads &loads;
  double unshared_seconds = 0;               ///< Spent on sums that were halved.
  std::map<std::string, std::string> topics; ///< Each warning of the estimate's, and its topic.
  std::size_t n_warned = 0;
};

template <typename Number>
std::vector<SolutionPointer<Number>> CheckedSolver<Number>::solve(const Loads &loads) const {
  const std::vector<Solved> solved = plain.solve(loads);
  const std::lock_guard lock(mutex);
  Run run(*this, loads);
  const auto share = [&](const std::size_t first, const std::size_t end, const auto &sum) {
    if (!sum)
      return;
    std::shared_ptr<Check<Number>> check;
    if (sum->check)
      (check = std::make_shared<Check<Number>>(*sum->check))->sum = sum;
    for (std::size_t k = first; k < end; ++k)
      if (SolutionData<Number> &own = *solved[k].data; !own.check) {
        own.check = check;
        Run::pass_on(sum->report, end - first, own.report);
      }
  };
  std::vector<SolutionPointer<Number>> solutions;
  for (std::size_t first = 0, end = 0; first < loads.size(); first = end) {
    end = run.end_of_group(first);
    std::vector<double> sizes;
    for (std::size_t k = first; k < end; ++k) {
      if (end == first + 1 || Run::is_unbalanced(solved[k]))
        run.check_alone(solved[k], k);
      if (end > first + 1)
        sizes.push_back(wanted == Estimate::never ? 0 : root_mean_square(*solved[k].data));
    }
    if (!sizes.empty())
      run.check_group(first, sizes, share);
    for (std::size_t k = first; k < end; ++k)
      run.warn(k, solutions.emplace_back(solved[k].data)->report);
  }
  run.finish();
  return solutions;
}

template <typename Number>
void CheckedSolver<Number>::record(
    const Loads &loads, const Gauge<Number> &gauge,
    const std::function<void(std::size_t, const Measurements<Number> &)> &take) const {
  const std::lock_guard lock(mutex);
  Run run(*this, loads);
  const bool checks = wanted != Estimate::never;
  const auto deliver = [&](const std::size_t k, const Readout<Number> &readout) {
    const Measurements<Number> measured = gauge.describe(readout);
    run.warn(k, measured.report, measured.warnings);
    take(k, measured);
  };
  for (std::size_t first = 0, end = 0; first < loads.size(); first = end) {
    end = checks ? run.end_of_group(first) : loads.size();
    const bool is_alone = checks && end == first + 1;
    const std::vector<char> leaves = is_alone ? std::vector<char>() : gauge.needed_leaves();
    const std::size_t at_once =
        leaves.empty() || plain.problem->anchor ? whole_solutions_at_once : loads_at_once;
    std::vector<Readout<Number>> readouts;
    std::vector<double> sizes;
    for (std::size_t k = first; k < end;) {
      const std::size_t count = std::min(at_once, end - k);
      for (const Solved &solved : plain.solve(&loads[k], count, loads.size() - k - count, leaves)) {
        if (is_alone || Run::is_unbalanced(solved))
          run.check_alone(solved, k);
        if (is_alone || !checks)
          deliver(k, gauge.read(*solved.data));
        else
          sizes.push_back(readouts.emplace_back(gauge.read_values(*solved.data)).size);
        ++k;
      }
    }
    if (sizes.empty())
      continue;
    run.check_group(
        first, sizes, [&](const std::size_t from, const std::size_t to, const auto &sum) {
          const auto of_sum =
              sum->check ? std::optional(gauge.read_sum(*sum, *sum->check, leaves)) : std::nullopt;
          for (std::size_t k = from; k < to; ++k) {
            Readout<Number> &own = readouts[k - first];
            if (of_sum)
              gauge.share_errors(*of_sum, own);
            Run::pass_on(sum->report, to - from, own.report);
            deliver(k, own);
          }
        });
  }
  run.finish();
}

template <typename Number>
Verdict CheckedSolver<Number>::estimate(const Solved &solved, const LoadData<Number> &load) const {
  const std::lock_guard lock(mutex);
  Stopwatch watch;
  CloserLook<Number> look(plain.mesh());
  Evidence evidence;
  Solved better;
  try {
    if (!richer)
      std::rethrow_exception(failure);
    const LoadData<Number> closer = look.at(load, plain.problem->flux_ids);
    if (!improver)
      improver = richer->improver();
    const double reduction = needed_reduction(plain, *solved.data);
    const auto improve = [&](const Solved &start, const double factor) {
      Solved result = improver->improve(start, closer, factor);
      if (plain.mesh().ports)
        plain.close_ports(*start.data, *result.data);
      return result;
    };
    better = improve(solved, reduction);
    if (better.data->report.method != Method::exchange && plain.mesh().layers.empty() &&
        better.data->report.iterations > -slow_steps_a_digit * std::log10(reduction))
      better = improve(better, usual_reduction);
    if (!plain.mesh().layers.empty())
      evidence.in_layer = share_in_layer(plain.mesh(), load, look.source_size);
    if (!plain.mesh().layers.empty() && richer->layer == RicherLayer::same)
      evidence.reflection = remove_reflection(plain, *solved.data, *better.data,
                                              roughness(*solved.data, left_out(*solved.data)));
  } catch (const std::exception &error) {
    if (solved.imbalance.share() > plain_defect)
      refuse<Number>(solved.imbalance);
    return Verdict::failed(error);
  }

  const Imbalance &left = better.imbalance;
  if (std::abs(left.defect) > balanced * left.size + look.flux_doubt +
                                  defect_margin * std::abs(left.defect - solved.imbalance.defect))
    refuse<Number>(left);
  evidence.data = look.roughest;
  evidence.least_error = left.share();
  evidence.of_tails = error_from_tails(*solved.data);
  Verdict verdict = richer->judge(*solved.data, better.data, evidence);
  solved.data->report.estimate_seconds = plain.mesh().communicator.max(watch.lap());
  verdict.source_is_zero = look.source_is_zero;
  if (look.source_is_zero && verdict.warning.empty())
    verdict.warning = unseen_source;
  return verdict;
}

STEKLOV_CLASS_FOR_NUMBERS(CheckedSolver);

} // namespace steklov::internal
