#include "data/averaging.h"

#include <algorithm>

namespace steklov::internal {

std::optional<Averaging> Averaging::make(const LeafGeometry &leaf, const Vec3 &spacing,
                                         const TensorGrid &targets) {
  constexpr double samples_an_interval = 1.5;
  const double most_samples = leaf.dim() == 2 ? 1500 : 150;
  const unsigned m = leaf.p() - 2;
  const Mat3 jacobian = leaf.point_and_jacobian({}).second;
  Vec3 intervals{};
  for (unsigned a = 0; a < leaf.dim(); ++a)
    for (unsigned i = 0; i < leaf.dim(); ++i)
      intervals[a] = std::hypot(intervals[a], 2 * jacobian[i][a] / spacing[i]);
  if (*std::max_element(intervals.begin(), intervals.end()) < m / 2.) // Inner nodes lie widest.
    return {};

  // Each panel's rule is exact for the product of two of the polynomials.
  Averaging result{point_grid({}), {}};
  result.matrices[2] = Matrix<double>(1, 1);
  result.matrices[2](0, 0) = 1;
  const Basis &rule = Basis::gauss(leaf.p());
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    const auto n_panels = unsigned(
        std::ceil(std::min(samples_an_interval * intervals[a], most_samples) / rule.size()));
    std::vector<double> points, weights;
    for (unsigned panel = 0; panel < std::max(n_panels, 1U); ++panel)
      for (unsigned q = 0; q < rule.size(); ++q) {
        points.push_back((2 * panel + 1 + rule.nodes[q]) / std::max(n_panels, 1U) - 1);
        weights.push_back(rule.weights[q] / std::max(n_panels, 1U));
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
    x = contract({&matrices[0], &matrices[1], &matrices[2]}, x.data(),
                 {samples[0].size(), samples[1].size(), samples[2].size()});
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
  const std::array back{transposed(matrices[0]), transposed(matrices[1]), transposed(matrices[2])};
  return contract({&back[0], &back[1], &back[2]}, at_targets.data(),
                  {back[0].columns(), back[1].columns(), back[2].columns()});
}

} // namespace steklov::internal
