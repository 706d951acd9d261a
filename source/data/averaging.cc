#include "data/averaging.h"

#include <algorithm>

namespace steklov::internal {

std::optional<Averaging> Averaging::make(const LeafGeometry &leaf, const Vec3 &spacing,
                                         const TensorGrid &targets) {
  constexpr double samples_an_interval = 1.5;
  const double most_samples = leaf.dim() == 2 ? 1500 : 150;
  const unsigned m = leaf.p() - 2;
  const Mat3 jacobian =
      leaf.simplex() ? leaf.simplex()->linear : leaf.point_and_jacobian({}).second;
  Vec3 intervals{};
  for (unsigned a = 0; a < leaf.dim(); ++a)
    for (unsigned i = 0; i < leaf.dim(); ++i)
      intervals[a] = std::hypot(intervals[a], 2 * jacobian[i][a] / spacing[i]);
  if (*std::max_element(intervals.begin(), intervals.end()) < m / 2.) // Inner nodes lie widest.
    return {};

  // Each panel's rule is exact for the product of two of the polynomials.
  Averaging result{point_grid({}), {}};
  const Basis &rule = Basis::gauss(leaf.p());
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    const double n_samples = std::min(samples_an_interval * intervals[a], most_samples);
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
  std::vector<double> result =
      is_harmonic ? map(project(map(given, inverse)), inverse) : project(given);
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
