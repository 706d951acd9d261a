// Block GMRES on one square leaf with Dirichlet faces. There -Laplace + c is diagonal in the modes,
// so the solution and the number of steps are both known.

#include "leaf/sample_leaves.h"

#include "two_grid/block_gmres.h"

#include <gtest/gtest.h>

#include <numeric>

namespace steklov::internal::samples {
namespace {

template <typename Number>
class BlockGmresOnASquare : public testing::Test {
protected:
  /// A load's coefficients of the modes, from the lowest along x on. All are lowest along y.
  using Spectrum = std::vector<Complex>;

  BlockGmresOnASquare() : order(modes.n) {
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](auto i, auto j) { return modes.eigenvalues[i] < modes.eigenvalues[j]; });
  }

  /// The exact eigenvalue of mode k, whose eigenfunction is a product of sines on [-1, 1]^2.
  Complex eigenvalue(const std::size_t k) const {
    return M_PI * M_PI / 4 * double((k + 1) * (k + 1) + 1) + Complex(c);
  }

  double *entry(double *vector, const std::size_t k) const {
    return vector + (order[k] + modes.n * order[0]) * n_lanes;
  }

  void write(const Spectrum &spectrum, double *vector) const {
    std::fill_n(vector, level.n_parts * level.size, 0.);
    for (std::size_t k = 0; k < spectrum.size(); ++k) {
      entry(vector, k)[0] = spectrum[k].real();
      if (is_complex<Number>)
        entry(vector, k)[level.size] = spectrum[k].imag();
    }
  }

  Spectrum exact_solution(Spectrum load) const {
    for (std::size_t k = 0; k < load.size(); ++k)
      load[k] /= eigenvalue(k);
    return load;
  }

  /// Sets up the loads, with zero for a first guess, and returns the places of their solutions.
  Vectors start(BlockGmres &gmres, const std::vector<Spectrum> &loads) const {
    const auto [b, x] = gmres.start(loads.size());
    for (std::size_t j = 0; j < loads.size(); ++j) {
      write(loads[j], b[j]);
      write({}, x[j]);
    }
    return x;
  }

  /// The largest relative error of a mode.
  double error(const Spectrum &load, double *x) const {
    const Spectrum exact = exact_solution(load);
    double worst = 0;
    for (std::size_t k = 0; k < exact.size(); ++k) {
      const Complex found(entry(x, k)[0], is_complex<Number> ? entry(x, k)[level.size] : 0);
      const double gap = std::abs(found / exact[k] - 1.);
      worst = gap <= worst ? worst : std::isnan(gap) ? HUGE_VAL : gap;
    }
    return worst;
  }

  /// Its preconditioner multiplies by `factor(n)` at its call number n.
  BlockGmres make(
      const unsigned cycle_length = 20,
      const std::function<double(unsigned)> &factor = [](unsigned) { return 1.; }) {
    const auto precondition = [this, factor](const Vectors &r, const Vectors &z, const Vectors &,
                                             const Vectors &) {
      const double scale = factor(unsigned(widths.size()));
      widths.push_back(r.size());
      for (std::size_t j = 0; j < r.size(); ++j)
        std::transform(r[j], r[j] + level.n_parts * level.size, z[j],
                       [scale](const double x) { return scale * x; });
    };
    return {level, precondition, cycle_length};
  }

  static bool patient(const unsigned n_steps, double) { return n_steps < 2000; }

  /// With so many nodes, the eigenvalues of the first few modes are exact to rounding.
  const ReferenceLeaf &reference = ReferenceLeaf::get(2, 26, NodeFamily::legendre, false);
  const Modes &modes = Modes::get(reference);
  const Number c = from_complex<Number>({3, 5});
  const std::vector<LeafTopology> topology{{reference.p}};
  const Skeleton skeleton{{}, 2, topology, {FaceSet()}};
  const FineLevel level{Communicator(), skeleton, topology,
                        std::vector<LeafPointer<Number>>{helmholtz_leaf(reference, c)},
                        std::vector<std::vector<Number>>(1)};
  std::vector<std::size_t> order;
  std::vector<std::size_t> widths; ///< The number of loads in each call of the preconditioner.
};

using Numbers = testing::Types<double, Complex>;
TYPED_TEST_SUITE(BlockGmresOnASquare, Numbers);

TYPED_TEST(BlockGmresOnASquare, NeedsOneStepForEachEigenvalue) {
  BlockGmres gmres = this->make();
  for (unsigned n_modes = 1; n_modes <= 5; ++n_modes) {
    const std::vector<Complex> load(n_modes, from_complex<TypeParam>({1, -2}));
    const Vectors x = this->start(gmres, {load});
    ASSERT_TRUE(gmres.solve(0, this->patient));
    EXPECT_EQ(gmres.n_steps(), n_modes);
    EXPECT_LT(this->error(load, x[0]), 1e-12);
  }
}

TYPED_TEST(BlockGmresOnASquare, LoadsOfAnySizeShareTheirStepsAndLeaveWhenDone) {
  BlockGmres gmres = this->make();
  const std::vector<std::vector<Complex>> loads{{1e200, 1e200}, {}, {1e-200, 3e-200, 2e-200}, {1.}};
  const Vectors x = this->start(gmres, loads);
  ASSERT_TRUE(gmres.solve(0, this->patient));
  EXPECT_EQ(this->widths, (std::vector<std::size_t>{3, 2, 1}));
  for (std::size_t j = 0; j < loads.size(); ++j)
    EXPECT_LT(this->error(loads[j], x[j]), 1e-12);
  EXPECT_TRUE(std::all_of(x[1], x[1] + this->level.size, [](double u) { return u == 0; }));
}

TYPED_TEST(BlockGmresOnASquare, AllowsThePreconditionerToChange) {
  BlockGmres gmres = this->make(20, [](const unsigned n) { return n % 2 == 0 ? 0.1 : -0.7; });
  const std::vector<Complex> load{1., -2., 3., 1.};
  const Vectors x = this->start(gmres, {load});
  ASSERT_TRUE(gmres.solve(0, this->patient));
  EXPECT_EQ(gmres.n_steps(), load.size());
  EXPECT_LT(this->error(load, x[0]), 1e-12);
}

TYPED_TEST(BlockGmresOnASquare, ConvergesThroughRestartsOrStopsAtAReduction) {
  BlockGmres gmres = this->make(3, [](unsigned) { return 0.1; });
  const std::vector<Complex> load{1., -2., 3., 1., 2.};
  Vectors x = this->start(gmres, {load});
  ASSERT_TRUE(gmres.solve(0, this->patient));
  const unsigned n_steps = gmres.n_steps();
  EXPECT_GT(n_steps, load.size());
  EXPECT_LT(this->error(load, x[0]), 1e-11);

  x = this->start(gmres, {load});
  ASSERT_TRUE(gmres.solve(1e-4, this->patient));
  EXPECT_LT(gmres.n_steps(), n_steps / 2);
  EXPECT_LT(this->error(load, x[0]), 1e-2);
}

TYPED_TEST(BlockGmresOnASquare, AnExactGuessTakesNoStep) {
  BlockGmres gmres = this->make();
  const std::vector<Complex> load{1., -2.};
  const Vectors x = this->start(gmres, {load});
  this->write(this->exact_solution(load), x[0]);
  ASSERT_TRUE(gmres.solve(0, this->patient));
  EXPECT_EQ(gmres.n_steps(), 0U);
  EXPECT_LT(this->error(load, x[0]), 1e-15);
}

TYPED_TEST(BlockGmresOnASquare, SaysWhenItFails) {
  BlockGmres gmres = this->make();
  this->start(gmres, {{1., 1., 1., 1.}});
  EXPECT_FALSE(gmres.solve(0, [](const unsigned n_steps, double) { return n_steps < 2; }));
  EXPECT_EQ(gmres.n_steps(), 2U);

  this->start(gmres, {{HUGE_VAL}});
  EXPECT_THROW(gmres.solve(0, this->patient), Error);

  BlockGmres singular = this->make(20, [](unsigned) { return 0.; });
  this->start(singular, {{1.}});
  EXPECT_FALSE(singular.solve(0, this->patient));
}

} // namespace
} // namespace steklov::internal::samples
