#include "estimate/diagnosis.h"

#include "leaf/tensor/coefficient_checks.h"
#include "solution/point_locator.h"

#include <algorithm>
#include <iomanip>

namespace steklov::internal {
namespace {

/// A cause must account for this share of the error.
constexpr double likely = 0.03;

/// From this |b| h / (a p^2) on, an outflow layer is thinner than the nodes at a face can follow.
constexpr double thin_layer = 0.25;

/// If a leaf misses its true shape by this share of its width, that is taken for the cause.
constexpr double rough_shape = 0.01;

/// The share of a wave that a line of p nodes misses: J_n(k) is the n-th Chebyshev coefficient of
/// exp(i k r), halved.
double missed_wave(const double k, const unsigned p) {
  return k < p - 2 ? std::cyl_bessel_j(p - 2, k) : 1;
}

/// Finds the cause in the least resolved leaf, which is the one whose highest degrees are largest.
template <typename Number>
std::string cause_in(const LeafGeometry &geometry, const unsigned p, const Leaf<Number> &op,
                     const LeafComparison &leaf, const Comparison &comparison, const bool in_time) {
  const std::string cell = "the cell centred at " + describe(geometry.center(), geometry.dim());
  const double enough = likely * std::min(comparison.difference, 1.);
  const double k = wavenumber(op);
  const bool is_local = comparison.local > 3 * enough;
  if (shape_error(geometry) / geometry.width() >
      std::min(rough_shape, std::max(enough, leaf.richer.top / leaf.richer.norm / 3)))
    return concat("The shape of ", cell, " varies too fast for p = ", p,
                  ". Check the map, or refine the mesh.");
  if (k > 0 && is_local && missed_wave(k, p) > enough)
    return concat("The waves are not resolved: ", cell, " has only ", std::setprecision(2),
                  M_PI * p / k, " nodes a wavelength. Raise p or refine the mesh.");
  if (peclet_number(op) > thin_layer && (is_local || !in_time))
    return concat("Convection dominates in ", cell, ". Grade the mesh towards the layer there.");
  if (in_time && !is_local)
    return concat("The likely cause is the time step: shorten it, or use sdirk4. In space, ", cell,
                  " is the least resolved.");
  if (comparison.is_singular && (is_local || k == 0))
    return concat("The solution is singular, or not resolved, in ", cell,
                  ". Refine the mesh there, or use adaptivity.");
  if (is_local)
    return concat("The solution is not resolved, least of all in ", cell,
                  ". Raise p or refine the mesh.");
  const std::string cure = concat("Raise p or refine the mesh, first at ", cell, '.');
  if (k > 0)
    return "The waves' phase errors add up from cell to cell, most of all near a resonance. " +
           cure;
  return "The equation magnifies the cells' errors, as a strongly anisotropic a does. " + cure;
}

} // namespace

template <typename Number>
Cause likely_cause(const SolutionData<Number> &solution, const Comparison &comparison,
                   const std::vector<char> &skipped, const Suspects &suspects) {
  const RoughData &coefficients = suspects.coefficients, &data = suspects.data,
                  &detail = suspects.detail;
  const std::optional<double> &reflection = suspects.reflection;
  if (reflection > comparison.difference / 2)
    return {"The likely cause is the matched layer, which reflects waves that meet it at a grazing "
            "angle. Lower its reflection, say to 1e-100, and give its outer wall no data.",
            true};
  const Communicator &communicator = solution.mesh->communicator;
  const std::vector<char> &in_layer = solution.mesh->in_layer;
  const double enough = likely * std::min(comparison.difference, 1.);
  // A thin sliver of another material can matter far beyond its share.
  const RoughData &rough = coefficients.share > likely * enough ? coefficients : data;
  if (rough.share > (rough.is_coefficient ? 0 : enough))
    return {concat("The ", rough.name, " varies too sharply within the cell centred at ",
                   rough.place, ", and is not resolved. ",
                   rough.is_coefficient ? "Fit the mesh to its jumps, or refine it there."
                                        : "Refine the mesh there, or use adaptivity."),
            false, rough.is_coefficient, rough.leaves, rough.share};

  if (detail.share > enough && comparison.local < 3 * enough)
    return {concat("The ", detail.name,
                   " has finer detail than the nodes can follow, most of all in ",
                   "the cell centred at ", detail.place, ". Raise p or refine the mesh.")};

  // Phase errors go as the square of what a leaf misses, and add up over many leaves.
  const bool of_layer = communicator.any(std::count(in_layer.begin(), in_layer.end(), 1) > 0) &&
                        comparison.local < enough &&
                        std::pow(comparison.local / likely, 2) < comparison.difference;
  std::vector<double> tops;
  for (const LeafComparison &leaf : comparison.leaves)
    tops.push_back((of_layer ? in_layer[tops.size()] : !skipped[tops.size()]) ? leaf.richer.top
                                                                              : -1);
  const auto tell = [&](const std::size_t leaf) {
    if (of_layer)
      return concat(
          "The likely cause is the matched layer. ",
          reflection ? "Give"
                     : "If waves meet it at a grazing angle, lower its reflection, say to 1e-100. "
                       "Else give",
          " it more nodes, first in the cell centred at ",
          describe(solution.mesh->geometry[leaf].center(), solution.mesh->dim), '.');
    return cause_in(solution.mesh->geometry[leaf], solution.mesh->topology[leaf].p,
                    *(*solution.operators)[leaf], comparison.leaves[leaf], comparison,
                    solution.time.has_value());
  };
  return {communicator.at_largest(tops, tell), of_layer};
}

STEKLOV_FOR_NUMBERS(likely_cause);

} // namespace steklov::internal
