#include "sample_leaves.h"

#include "base/kernels.h"
#include "leaf/interior/gmres.h"

#include <gtest/gtest.h>

#include <numeric>

namespace steklov::internal::samples {
namespace {

class KernelWidth : public testing::TestWithParam<unsigned> {
protected:
  const Kernels &kernels = Kernels::get(GetParam());
  std::mt19937 random{2};
};

TEST_P(KernelWidth, ProductMatchesBlasAtEverySize) {
  for (std::size_t m = 1; m < 60; ++m)
    for (std::size_t n = 1; n < 20; ++n) {
      const std::size_t k = 1 + random() % 9, n_batches = 2;
      const bool transposed = random() % 2 == 0, add = random() % 2 == 0;
      const auto a = random_vector<double>(random, m * k * n_batches);
      const auto b = random_vector<double>(random, k * n);
      auto c = random_vector<double>(random, m * n * n_batches), expected = c;
      for (std::size_t i = 0; i < n_batches; ++i)
        gemm('N', transposed ? 'T' : 'N', m, n, k, -0.5, &a[i * m * k], m, b.data(),
             transposed ? n : k, add ? 1. : 0., &expected[i * m * n], m);
      kernels.product({m, n, k, n_batches, a.data(), b.data(), c.data(), transposed ? n : 1,
                       transposed ? 1 : k, -0.5, add});
      ASSERT_LT(mismatch(c, expected), 1e-14) << m << " by " << n << " by " << k;
    }
}

TEST_P(KernelWidth, EntrywiseKernelsMatchPlainLoops) {
  for (std::size_t n = 1; n < 80; ++n) {
    const auto x = random_vector<double>(random, n), y = random_vector<double>(random, n);
    EXPECT_NEAR(dot_product(n, x.data(), y.data()),
                std::inner_product(x.begin(), x.end(), y.begin(), 0.), 1e-13);
    for (const bool with_x : {false, true})
      for (const bool add : {false, true}) {
        auto out = random_vector<double>(random, n), expected = out;
        for (std::size_t i = 0; i < n; ++i)
          expected[i] = 3 * (with_x ? x[i] : 1) * y[i] + (add ? out[i] : 0);
        kernels.multiply(n, 3, with_x ? x.data() : nullptr, y.data(), out.data(), add);
        ASSERT_LT(mismatch(out, expected), 1e-14) << n;
      }
  }
}

INSTANTIATE_TEST_SUITE_P(Doubles, KernelWidth, testing::Values(2, 4, 8));

TEST(Planar, NormSurvivesExtremeScales) {
  for (const double scale : {0., 1e-300, 1., 1e300})
    EXPECT_DOUBLE_EQ(norm(filled({2, 2, 1}, Complex(3, 4) * scale)), 10 * scale);
  EXPECT_FALSE(std::isfinite(norm(filled({2, 2, 1}, unlimited))));
}

TEST(Gmres, NeedsOneStepForEachDistinctEigenvalue) {
  std::mt19937 random(3);
  const std::array<Complex, 3> eigenvalues{3., Complex(0, 2), -1.};
  const Extents extents{30, 1, 1};
  const auto b = random_vector<Complex>(random, extents[0]);
  Planar g(extents), x;
  x.load(b.data(), extents);
  for (std::size_t i = 0; i < b.size(); ++i)
    g.set(i, eigenvalues[i % 3]);
  unsigned n_steps = 0;
  const auto apply = [&](const Planar &v, Planar &out) {
    multiply(g, v, out);
    return ++n_steps <= 3;
  };
  ASSERT_TRUE(Gmres().solve(apply, x, 1e-12));
  for (std::size_t i = 0; i < b.size(); ++i)
    EXPECT_LT(std::abs((1. - g.at(i)) * x.at(i) - b[i]), 1e-13);
}

} // namespace
} // namespace steklov::internal::samples
