#include "data/averaging.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {

namespace {

/// How many of the data's intervals the leaf spans along each of its axes.
Vec3 intervals_in(const LeafGeometry &leaf, const Vec3 &spacing) {
  const Mat3 jacobian =
      leaf.simplex() ? leaf.simplex()->linear : leaf.point_and_jacobian({}).second;
  Vec3 intervals{};
  for (unsigned a = 0; a < leaf.dim(); ++a)
    for (unsigned i = 0; i < leaf.dim(); ++i)
      intervals[a] = std::hypot(intervals[a], 2 * jacobian[i][a] / spacing[i]);
  return intervals;
}

} // namespace

bool Averaging::is_needed(const LeafGeometry &leaf, const Vec3 &spacing) {
  const Vec3 intervals = intervals_in(leaf, spacing);
  // The inner nodes lie widest.
  return *std::max_element(intervals.begin(), intervals.end()) >= (leaf.p() - 2) / 2.;
}

std::optional<Averaging> Averaging::make(const LeafGeometry &leaf, const Vec3 &spacing,
                                         const TensorGrid &targets) {
  if (!is_needed(leaf, spacing))
    return {};
  // Beyond this many samples in a leaf, its axes with the most get fewer.
  const double most_in_leaf = leaf.dim() == 2 ? 1.2e7 : 3.4e6;
  constexpr double samples_an_interval = 1.5;
  const unsigned m = leaf.p() - 2;
  const Vec3 intervals = intervals_in(leaf, spacing);
  double most_samples = most_in_leaf;
  const auto n_in_leaf = [&] {
    double product = 1;
    for (unsigned a = 0; a < leaf.dim(); ++a)
      product *=
          std::max<double>(std::min(samples_an_interval * intervals[a], most_samples), leaf.p());
    return product;
  };
  while (n_in_leaf() > most_in_leaf)
    most_samples *= 0.9;

  // Each panel's rule is exact for the product of two of the polynomials. They need samples of
  // their own, beside those for the data.
  Averaging result{point_grid({}), {}};
  const Basis &rule = Basis::gauss(leaf.p());
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    const double n_samples = std::min(samples_an_interval * intervals[a], most_samples) + m;
    const unsigned n_panels = std::max(unsigned(std::ceil(n_samples / rule.size())), 1U);
    std::vector<double> points, weights;
    for (unsigned panel = 0; panel < n_panels; ++panel)
      for (unsigned q = 0; q < rule.size(); ++q) {
        points.push_back((2 * panel + 1 + rule.nodes[q]) / n_panels - 1);
        weights.push_back(rule.weights[q] / n_panels);
      }
    result.matrices[a] = l2_projection(points, weights, m, targets[a]);
    result.samples[a] = std::move(points);
  }
  return result;
}

std::vector<double> Averaging::apply(std::vector<double> given, const bool is_harmonic) const {
  const auto project = [&](std::vector<double> x) {
    const double base = x[0]; // So that a constant stays exactly that.
    for (double &value : x)
      value -= base;
    x = contract_each(matrices, x.data());
    for (double &value : x)
      value += base;
    return x;
  };
  if (*std::min_element(given.begin(), given.end()) <= 0)
    return project(std::move(given));
  const auto map = [](std::vector<double> x, double (*function)(double)) {
    std::transform(x.begin(), x.end(), x.begin(), function);
    return x;
  };
  const auto inverse = [](const double x) { return 1 / x; };
  if (is_harmonic) {
    // The polynomial for a thin film swings below zero. Damping it keeps the film's resistance.
    const std::vector<double> resistances = map(given, inverse);
    std::vector<double> result = project(resistances);
    const double floor = *std::min_element(resistances.begin(), resistances.end()) / 2,
                 least = *std::min_element(result.begin(), result.end()),
                 mean = std::accumulate(resistances.begin(), resistances.end(), 0.) /
                        double(resistances.size());
    for (double &value : result)
      value = least < floor ? mean + (mean - floor) / (mean - least) * (value - mean) : value;
    return map(result, inverse);
  }
  std::vector<double> result = project(given);
  if (*std::min_element(result.begin(), result.end()) > 0)
    return result;
  return map(project(map(std::move(given), [](double x) { return std::log(x); })),
             [](double x) { return std::exp(x); });
}

std::vector<Complex> Averaging::apply_transposed(const std::vector<Complex> &at_targets) const {
  return contract_each({transposed(matrices[0]), transposed(matrices[1]), transposed(matrices[2])},
                       at_targets.data());
}

} // namespace steklov::internal
