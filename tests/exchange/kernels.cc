// The CPU's kernels give the same step with every width of vectors that this processor has.

#include "open_square.h"

namespace steklov::tests {
namespace {

using namespace internal;

/// A step with the widest vectors is the reference, and the solver goes on with the narrowest.
template <int dim>
void compare_widths(const unsigned p) {
  SCOPED_TRACE(p);
  Random random(p);
  Triangulation<dim> mesh;
  make_scrambled_box(mesh, 2, p % 2 == 0 ? 0.2 : 0, random);
  auto op = helmholtz<dim, Complex>(6);
  op.diffusion = [](const Point<dim> &x) { return 1 + x[0] * x[1]; };
  op.convection = Tensor<1, dim, Complex>(oblique<dim>());
  op.robin[0] = Complex(0, -6);
  Tuning tuning;
  unsigned n_comparisons = 0;
  tuning.waves = [&](const Network &network) {
    for (const unsigned width : {4, 8}) {
      EXPECT_NO_THROW(compare_with_cpu(network, *make_cpu_waves(network, width)));
      ++n_comparisons;
    }
    return make_cpu_waves(network, 4);
  };
  Settings<dim> settings(p, NodeFamily::legendre);
  settings.method = Method::exchange;
  settings.estimate = Estimate::never;
  settings.tolerance = 1e-7;
  settings.tuning = &tuning;
  // The linear function 1 + y solves the equation with these data exactly, on straight cells.
  const auto exact = [](const Point<dim> &x) { return 1 + x[1]; };
  const auto u =
      Solver<dim, Complex>(mesh, op, settings)
          .solve([&](const Point<dim> &x) { return oblique<dim>()[1] - x[0] - 36 * exact(x); },
                 [&](const Site<dim> &at) {
                   return exact(at.point) * (at.boundary == 0 ? Complex(0, -6) : 1);
                 });
  EXPECT_EQ(u.report().method, Method::exchange);
  EXPECT_LT(u.relative_error(exact), 1e-6);
  EXPECT_EQ(n_comparisons, 2);
}

TEST(WaveKernels, AgreeForEveryWidthAndEverySizeOfTile) {
  for (const unsigned p : {5, 7, 8, 10, 11, 14, 16, 19, 24, 29})
    compare_widths<2>(p);
  for (const unsigned p : {5, 8, 11})
    compare_widths<3>(p);
}

} // namespace
} // namespace steklov::tests
