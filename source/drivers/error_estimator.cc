#include "drivers/error_estimator.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// From this error on, a rough coefficient is worth a word.
constexpr double lost_digits = 1e-6;

/// The richer solve cuts its first residual by this factor, as a rule.
constexpr double usual_reduction = 0.02;

/// A slow iteration leaves an error that is far larger than its residual, and has to go on.
constexpr double slow_steps_a_digit = 5;

template <int dim, typename Number>
double needed_reduction(const Discretization<dim, Number> &plain,
                        const SolutionData<dim, Number> &solution) {
  double reduction = usual_reduction;
  // The coarse level may have misplaced a resonance.
  if (solution.report.method == Method::two_grid)
    reduction = std::min(reduction, 10 * plain.conditioning.distance);
  // In the stronger layer, and at a spike, the first residual is as large as the solution.
  const std::vector<char> skipped = left_out(solution);
  if (plain.mesh->communicator.any(std::count(skipped.begin(), skipped.end(), 1) > 0))
    reduction *= std::clamp(roughness(solution, skipped), 1e-12, 1.);
  return reduction;
}

/// A defect is real if it is this many times what the two solves disagree by; or, with no second
/// solve, this share of the data.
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

template <int dim, typename Number>
Verdict judge(const Discretization<dim, Number> &discrete,
              const SolutionData<dim, Number> &solution, const SolutionData<dim, Number> &richer,
              Evidence evidence, const double least_error) {
  evidence.in_layer = discrete.mesh->in_layer;
  evidence.skipped = left_out(solution);

  Verdict verdict;
  const Comparison &comparison = verdict.comparison.emplace(solution, richer, evidence.skipped,
                                                            evidence.coefficients.share > 0);
  verdict.error = std::max({comparison.error, discrete.conditioning.rounding, least_error});
  verdict.cause = likely_cause(solution, comparison, evidence);
  if (comparison.error >= large_error)
    verdict.warning = concat("The solution is inaccurate",
                             evidence.in_time ? concat(" at time ", *solution.time) : "",
                             ": its estimated error is ", std::setprecision(3),
                             100 * *verdict.error, "%. ", verdict.cause.text);
  else if (verdict.cause.is_coefficient && comparison.error > lost_digits)
    verdict.advice = concat(verdict.cause.text, " Until then the estimated error is ",
                            std::setprecision(2), *verdict.error, ", and a higher p gains little.");
  return verdict;
}

Verdict no_verdict(const std::exception_ptr &failure) {
  Verdict verdict;
  verdict.failure = failure;
  try {
    std::rethrow_exception(failure);
  } catch (const std::exception &error) {
    verdict.warning =
        concat("The error could not be estimated, as the solve with two more nodes failed. ",
               error.what());
  }
  return verdict;
}

template <int dim, typename Number>
ErrorEstimator<dim, Number>::ErrorEstimator(const Discretization<dim, Number> &plain,
                                            const Operator<dim, Number> &op,
                                            const Settings<dim> &settings,
                                            const LeafMesh<dim> *twin)
    : plain(plain) {
  try {
    CloserLook<dim, Number> look(*plain.mesh);
    richer = std::make_unique<Discretization<dim, Number>>(plain, look.at(op), settings, twin);
    coefficients = look.roughest;
  } catch (const std::exception &) { // The solution stands without it.
    failure = std::current_exception();
  }
}

template <int dim, typename Number>
Verdict ErrorEstimator<dim, Number>::estimate(const SolutionData<dim, Number> &solution,
                                              const Load<dim, Number> &load,
                                              const Imbalance &imbalance) const {
  CloserLook<dim, Number> look(*plain.mesh);
  typename Discretization<dim, Number>::Solved better;
  try {
    if (!richer)
      std::rethrow_exception(failure);
    const Load<dim, Number> closer = look.at(load, plain.flux_ids);
    richer->build_from(plain);
    const double reduction = needed_reduction(plain, solution);
    better = richer->improve(solution, closer, reduction);
    if (better.data->report.iterations > -slow_steps_a_digit * std::log10(reduction))
      better = richer->improve(*better.data, closer, usual_reduction);
  } catch (const std::exception &) {
    if (imbalance.share() > plain_defect)
      refuse<Number>(imbalance);
    return no_verdict(std::current_exception());
  }

  const Imbalance &left = better.imbalance;
  if (std::abs(left.defect) > balanced * left.size + look.flux_doubt +
                                  defect_margin * std::abs(left.defect - imbalance.defect))
    refuse<Number>(left);
  Verdict verdict =
      judge(plain, solution, *better.data, {coefficients, look.roughest}, left.share());
  verdict.source_is_zero = look.source_is_zero;
  if (look.source_is_zero && verdict.warning.empty())
    verdict.warning = unseen_source;
  return verdict;
}

template <int dim, typename Number>
void ErrorEstimator<dim, Number>::rest() const {
  if (richer)
    richer->drop_solver();
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template class ErrorEstimator<dim, Number>;                                                      \
  template Verdict judge(const Discretization<dim, Number> &, const SolutionData<dim, Number> &,   \
                         const SolutionData<dim, Number> &, Evidence, double);
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
