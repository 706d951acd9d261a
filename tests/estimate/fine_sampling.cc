// The fine samples of fields on the reference cell, against integrals in closed form.

#include "estimate/fine_sampling.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

namespace steklov::internal {
namespace {

constexpr unsigned sampled_p = 10;
using PlainField = std::function<double(const Vec3 &)>;

std::vector<double> on_grid(const PlainField &field, const TensorGrid &grid) {
  std::vector<double> values;
  for (const double z : grid[2])
    for (const double y : grid[1])
      for (const double x : grid[0])
        values.push_back(field({x, y, z}));
  return values;
}

FineSamples<double> sample(const unsigned dim, const PlainField &field,
                           const SamplingOptions &options = {},
                           const std::optional<unsigned> face = {}) {
  const Region region{0, face, sampled_p, double(1U << (face ? dim - 1 : dim))};
  return {Communicator(),
          dim,
          {region},
          [&](const Region &, const TensorGrid &grid) { return on_grid(field, grid); },
          options};
}

double integral_of_projection(const FineSamples<double> &samples, const unsigned dim) {
  const std::vector<double> weights = product_weights(dim, Basis::gauss(sampled_p).weights);
  return std::inner_product(weights.begin(), weights.end(), samples.projections[0].begin(), 0.);
}

PlainField peak(const Vec3 &centre, const double width) {
  return [=](const Vec3 &x) { return std::exp(-dot(x - centre, x - centre) / (width * width)); };
}

TEST(FineSamples, LeaveASmoothFieldAlone) {
  for (const unsigned dim : {2, 3}) {
    const auto samples =
        sample(dim, [](const Vec3 &x) { return std::sin(x[0] + 2 * x[1] - x[2]); });
    EXPECT_TRUE(samples.projections[0].empty());
    EXPECT_EQ(samples.missed[0], 0);
  }
}

TEST(FineSamples, KeepTheIntegralOfARandomJump) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> draw(-0.4, 0.4);
  for (unsigned trial = 0; trial < 5; ++trial) {
    // Under the line y = a + b x lies an area of 2 (1 + a).
    const double a = draw(random), b = draw(random);
    const auto samples = sample(2, [=](const Vec3 &x) { return x[1] < a + b * x[0] ? 1. : 0.; });
    ASSERT_FALSE(samples.projections[0].empty());
    EXPECT_GT(samples.missed[0], 0.01);
    EXPECT_NEAR(integral_of_projection(samples, 2), 2 * (1 + a), samples.doubt);
    EXPECT_LT(samples.doubt, 0.1);
  }
}

TEST(FineSamples, WorkOnAFace) {
  const auto samples = sample(
      3, [](const Vec3 &x) { return x[1] == 1 && x[2] > 0.3 ? 2. : 0.; }, {}, 3);
  ASSERT_FALSE(samples.projections[0].empty());
  EXPECT_NEAR(integral_of_projection(samples, 2), 2 * 2 * 0.7, 0.02);
}

TEST(FineSamples, FindAPeakThatTheFirstSamplesMissOnlyIfTheySeek) {
  const PlainField spot = [](const Vec3 &x) {
    return norm(x - Vec3{0.0007, 0.0011, 0}) < 0.004 ? 1. : 0.;
  };
  EXPECT_EQ(sample(2, spot).size, 0);
  const auto found = sample(2, spot, {1, true});
  ASSERT_FALSE(found.projections[0].empty());
  EXPECT_NEAR(integral_of_projection(found, 2) / (M_PI * 0.004 * 0.004), 1, 0.02);
}

TEST(FineSamples, GiveARuleThatIntegratesANarrowPeakToRounding) {
  const double width = 0.02;
  const PlainField field = peak({0.31, -0.42, 0}, width);
  const auto samples = sample(2, field, {1, true, false, true});
  double integral = 0;
  for (const GaussBox &box : samples.rules[0]) {
    const Basis &rule = Basis::gauss(box.n_points);
    TensorGrid grid = cell_grid(2, rule.nodes);
    for (unsigned a = 0; a < 2; ++a)
      for (double &x : grid[a])
        x = box.centre[a] + box.half * x;
    const std::vector<double> weights = product_weights(2, rule.weights);
    integral +=
        box.half * box.half *
        std::inner_product(weights.begin(), weights.end(), on_grid(field, grid).begin(), 0.);
  }
  EXPECT_NEAR(integral / (M_PI * width * width), 1, 1e-12);
}

} // namespace
} // namespace steklov::internal
