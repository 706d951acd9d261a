#include "open_box/open_box.h"

#include "base/spectrum.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;
using Planes = std::vector<double>;

/// A wave that runs along an axis may miss this multiple of the aim, as most waves run obliquely.
constexpr double axial_allowance = 2;

/// Slabs are halved at most this often for a narrow field, and may grow so much in number by that.
constexpr unsigned most_halvings = 5;
constexpr double most_growth = 1.3, spare_slabs = 5;

/// About this share of what a medium scatters beyond the nodes' degrees shows as an error. Slabs
/// shrink in steps to avoid that, but not below the last share of their width.
constexpr double scattered_share = 0.012, shrinking = 0.93, narrowest = 0.55;

/// If shrinking cuts the error by less than this factor, the medium is too rough to gain from it.
constexpr double worthwhile_gain = 30;

/// The layer is this share of a cell's width, and its stretch stays constant up to this size.
constexpr double layer_share = 0.8, largest_stretch = 3.4;

constexpr double most_slabs = 1e5; ///< Along one axis.

/// The share of the wave exp(i phase r), for r in [-1, 1], that p nodes miss.
double missed_of_wave(const Complex phase, const unsigned p) {
  const Basis &basis = Basis::gauss(p + 2);
  std::vector<Complex> values;
  for (const double r : basis.nodes)
    values.push_back(std::exp(Complex(0, 1) * phase * (r + 1)));
  const std::vector<double> degrees = degree_norms(basis, 1, values.data());
  return std::abs(phase.real()) < p ? std::hypot(degrees[p], degrees[p + 1]) / M_SQRT2 : 1;
}

/// The largest x up to `most` for which `holds(x)`, if that is true for small x and false beyond.
double largest_that(const double most, const std::function<bool(double)> &holds) {
  double low = 0, high = most;
  if (holds(most))
    return most;
  for (unsigned step = 0; step < 30; ++step)
    (holds((low + high) / 2) ? low : high) = (low + high) / 2;
  return low;
}

/// Cuts one axis into slabs, for cells with p nodes.
class SlabCutter {
public:
  SlabCutter(const MediumSurvey &survey, const unsigned axis, const unsigned p)
      : survey(survey), axis(axis), p(p) {}

  /// Slabs for waves of this `phase`, and narrower ones if the medium varies quickly throughout.
  Planes for_medium(const Planes &fixed, const double phase, const double aim) const {
    const Planes widest = for_waves(fixed, phase);
    const double first_error = scattering_error(widest);
    Planes planes = widest;
    double error = first_error;
    for (double share = shrinking; error > aim && share > narrowest; share *= shrinking)
      if (const Planes next = for_waves(fixed, share * phase); next != planes)
        error = scattering_error(planes = next);
    return error <= aim || worthwhile_gain * error < first_error ? planes : widest;
  }

  /// Between each two `fixed` planes, the slabs span at most twice this `phase` of any wave.
  Planes for_waves(const Planes &fixed, const double phase) const {
    Planes planes{fixed.front()};
    for (auto end = fixed.begin() + 1; end != fixed.end(); ++end) {
      const double from = planes.back();
      const double n_equal = std::max(std::ceil(phase_of(from, *end) / phase), 1.);
      if (n_equal > most_slabs)
        throw TooLarge(concat("The open box would need ", n_equal, " cells along ", "xyz"[axis],
                              ". Check the units of the box and of the medium."));
      const size_t n = march(from, *end, phase).size();
      Planes own; // Equal cells share their operators, so they are the first choice.
      for (size_t i = 1; i <= n && double(n) >= n_equal; ++i)
        own.push_back(i == n ? *end : from + (*end - from) * double(i) / double(n));
      if (own.empty()) // The last slab shall not be a sliver.
        own = march(from, *end, phase - largest_that(phase / 2, [&](const double less) {
                                  return march(from, *end, phase - less).size() <= n;
                                }));
      planes.insert(planes.end(), own.begin(), own.end());
    }
    return planes;
  }

  /// Halves the slabs that miss more than `aim` of the fields. If that would take too many, as in a
  /// medium that is rough throughout, it aims lower.
  Planes for_fields(const Planes &given, double aim) const {
    for (; aim < 1; aim *= 10) {
      Planes planes{given.front()};
      for (size_t i = 1; i < given.size(); ++i)
        if (!halve(given[i], aim, most_halvings, planes))
          planes.push_back(given[i]);
      if (double(planes.size()) <= most_growth * double(given.size()) + spare_slabs)
        return planes;
    }
    return given;
  }

private:
  double phase_of(const double from, const double to) const {
    return survey.wavenumber(axis, from, to) * (to - from) / 2;
  }

  /// In a typical slab, the medium multiplies a wave, and so has only the degrees that are left.
  double scattering_error(const Planes &planes) const {
    std::vector<double> errors;
    const size_t stride = planes.size() / 12 + 1;
    for (size_t i = (stride + 1) / 2; i < planes.size(); i += stride) {
      const double left = std::max(p - 2 - phase_of(planes[i - 1], planes[i]), 2.);
      errors.push_back(survey.missed(axis, planes[i - 1], planes[i], unsigned(left)));
    }
    std::sort(errors.begin(), errors.end());
    return scattered_share * errors[(errors.size() - 1) / 2];
  }

  /// The far ends of the widest slabs that follow each other from `from` to `to`.
  Planes march(double from, const double to, const double phase) const {
    Planes ends;
    while (phase_of(from, to) > phase * (1 + 1e-6))
      ends.push_back(from += largest_that(to - from, [&](const double width) {
                       return phase_of(from, from + width) <= phase;
                     }));
    ends.push_back(to);
    return ends;
  }

  /// Appends planes up to `to` that resolve the fields. If none do, as at a curved jump, it leaves
  /// the planes as they are and returns false.
  bool halve(const double to, const double aim, const unsigned depth, Planes &planes) const {
    const size_t n = planes.size();
    if (survey.missed(axis, planes.back(), to, p - 2) <= aim) {
      planes.push_back(to);
      return true;
    }
    if (depth > 0 && halve((planes.back() + to) / 2, aim, depth - 1, planes) &&
        halve(to, aim, depth - 1, planes))
      return true;
    planes.resize(n);
    return false;
  }

  const MediumSurvey &survey;
  const unsigned axis, p;
};

/// About what the exchange costs: the nodes, times a node's step, times the steps.
double cost_of(const OpenBoxPlan &plan) {
  double n_nodes = 1, across = 0;
  for (unsigned a = 0; a < plan.dim; ++a) {
    n_nodes *= double(plan.planes[a].size() + 1) * plan.nodes;
    across += double(plan.planes[a].size() + 1) / plan.dim;
  }
  return n_nodes * (plan.nodes + 40.) * (across + 15);
}

// A wave that meets the layer at the angle t returns as reflection^(cos t). The flattest path
// between two points of the box, by way of the layer's far end, sets that angle.
void add_layer(OpenBoxPlan &plan, const double phase) {
  const Vec3 extent = plan.upper - plan.lower;
  const double longest = std::max({extent[0], extent[1], extent[2]});
  const double aim = std::pow(10., -plan.digits);
  if (plan.thickness == 0)
    plan.thickness = std::min(2 * layer_share * phase / plan.wavenumber, longest);
  if (plan.reflection == 0) {
    const double cosine = 1 / std::hypot(1., longest / (2 * plan.thickness));
    const double own_phase = plan.wavenumber * plan.thickness / 2;
    const double least = -std::log(aim / 10) / 4;
    const double decay = largest_that(
        std::min({least / cosine, largest_stretch * own_phase, 170.}), [&](const double damping) {
          return missed_of_wave({own_phase, damping}, plan.nodes) < axial_allowance * aim;
        });
    plan.reflection = std::exp(-4 * std::max(decay, least));
  }
  for (unsigned a = 0; a < plan.dim; ++a) {
    plan.planes[a].insert(plan.planes[a].begin(), plan.lower[a] - plan.thickness);
    plan.planes[a].push_back(plan.upper[a] + plan.thickness);
  }
}

void check_open_box(const OpenBoxPlan &plan) {
  for (unsigned a = 0; a < plan.dim; ++a)
    if (!(plan.lower[a] < plan.upper[a]) || !is_finite(plan.upper[a] - plan.lower[a]))
      fail("The open box is empty or not finite: its lower corner is ",
           describe(plan.lower, plan.dim), " and its upper corner ", describe(plan.upper, plan.dim),
           '.');
  if (!(plan.wavenumber > 0) || !is_finite(plan.wavenumber))
    fail("The open box's wavenumber must be positive and finite, not ", plan.wavenumber, '.');
  if (!(plan.digits >= 1 && plan.digits <= 12))
    fail("An open box can aim at 1 to 12 digits, and not at ", plan.digits, '.');
  if (plan.nodes != 0 && (plan.nodes < min_nodes || plan.nodes > max_nodes))
    fail("The open box's p = ", plan.nodes, " is out of range: it must be from ", min_nodes, " to ",
         max_nodes, '.');
  if (!(plan.thickness >= 0 && plan.reflection >= 0 && plan.reflection < 1) ||
      !is_finite(plan.thickness))
    fail("The open box's layer needs a finite, positive thickness, and a reflection below 1.");
}

} // namespace

OpenBoxPlan plan_open_box(OpenBoxPlan given, const MediumSampler &sampler) {
  check_open_box(given);
  const MediumSurvey survey(given.dim, given.lower, given.upper, given.wavenumber, sampler);
  std::array<Planes, 3> fixed;
  for (unsigned a = 0; a < given.dim; ++a) {
    fixed[a] = survey.jumps(a);
    fixed[a].insert(fixed[a].begin(), given.lower[a]);
    fixed[a].push_back(given.upper[a]);
  }

  // The layer needs the lowest of these orders for the near field of a small box.
  const double aim = std::pow(10., -given.digits);
  const unsigned lowest = given.nodes > 0 ? given.nodes : 2 * unsigned(3.5 + 1.2 * given.digits),
                 highest =
                     given.nodes > 0 ? given.nodes : std::max(given.dim == 2 ? 28U : 44U, lowest);
  std::optional<OpenBoxPlan> best;
  double best_phase = 0;
  for (unsigned p = lowest; p <= highest; p += 2) {
    const double phase = largest_that(
        p, [&](const double x) { return missed_of_wave(x, p) < axial_allowance * aim; });
    OpenBoxPlan plan = given;
    plan.nodes = p;
    for (unsigned a = 0; a < given.dim; ++a) {
      const SlabCutter cutter(survey, a, p);
      plan.planes[a] =
          cutter.for_fields(cutter.for_medium(fixed[a], phase, aim), axial_allowance * aim);
    }
    if (!best || cost_of(plan) < cost_of(*best))
      std::tie(best, best_phase) = std::pair(plan, phase);
  }
  add_layer(*best, best_phase);
  return *best;
}

} // namespace steklov::internal
