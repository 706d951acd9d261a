// The exchange's back end through the stand-in, against the CPU's.

#include "../exchange/open_square.h"
#include "stand_in/machine.h"

#include <cuda/gpu_waves.h>

namespace steklov::tests {
namespace {

using namespace internal;
using stand_in::machine;

/// Each back end's first step is compared with the CPU's. A batch has only a few leaves.
Tuning on_stand_in() {
  Tuning tuning;
  tuning.waves = [](const Network &network) {
    auto backend = cuda::make_gpu_waves(network, 0, 40000);
    compare_with_cpu(network, *backend);
    return backend;
  };
  return tuning;
}

template <int dim>
void solve_at_random(const unsigned seed, const unsigned features) {
  SCOPED_TRACE(seed);
  Random random(seed);
  Triangulation<dim> mesh;
  Settings<dim> settings = make_random_mesh(mesh, seed, random);
  auto op = random_operator<dim, Complex>(random, features);
  op.reaction = [](const Point<dim> &x) { return Complex(-30 - 10 * x[0], -20); };
  op.robin[2] = Complex(0, -5);
  settings.family = NodeFamily::legendre;
  settings.estimate = Estimate::never;
  settings.method = Method::direct;
  const Solver<dim, Complex> direct(mesh, op, settings);

  const Tuning tuning = on_stand_in();
  settings.method = Method::exchange;
  settings.tolerance = dim == 2 ? 1e-9 : 1e-3;
  settings.tuning = &tuning;
  const Solver<dim, Complex> solver(mesh, op, settings);
  EXPECT_EQ(solver.statistics().device, Device::cuda);
  EXPECT_LT(gap(solver.solve(1, 2), direct.solve(1, 2)), 2 * settings.tolerance);
  if (dim == 2) {
    EXPECT_LT(gap(solver.solve_transposed(1), direct.solve_transposed(1)), 2 * settings.tolerance);
  }
}

TEST(GpuWaves, SolveAsTheDirectMethodDoes) {
  solve_at_random<2>(0, 1);
  solve_at_random<2>(1, 31);
  solve_at_random<2>(2, 6);
  solve_at_random<3>(10, 7);
}

class SmallWaves : public testing::Test, protected OpenSquare<2> {
protected:
  SmallWaves() : OpenSquare<2>(3, 12) {
    settings.nodes = 8;
    settings.estimate = Estimate::never;
    settings.tuning = &tuning;
  }

  const Tuning tuning = on_stand_in();
};

TEST_F(SmallWaves, StayOnTheDeviceDuringTheSteps) {
  const auto uploads = [&](const double tolerance) {
    const auto own = solver(Method::exchange, tolerance);
    machine().record.uploaded_bytes = 0;
    const unsigned steps = own.solve({load})[0].report().iterations;
    return std::pair(machine().record.uploaded_bytes, steps);
  };
  const auto few = uploads(1e-1), many = uploads(1e-4);
  EXPECT_GT(many.second, few.second);
  EXPECT_EQ(many.first, few.first);
}

TEST_F(SmallWaves, ADeviceWithoutRoomSaysSo) {
  machine().setup.memory = 100000;
  EXPECT_TRUE(says(error_of([&] { solver(Method::exchange); }), {"no usable GPU", "no room"}));
}

TEST_F(SmallWaves, EveryStatusIsChecked) {
  solver(Method::exchange, 0.1).solve({load});
  const std::size_t n_calls = machine().record.n_calls;
  for (std::size_t failing = 0; failing < n_calls; failing += 1 + failing / 16) {
    machine() = {};
    machine().setup.failing_call = failing;
    EXPECT_NE(error_of([&] { solver(Method::exchange, 0.1).solve({load}); }), "no error")
        << failing;
    ASSERT_TRUE(machine().is_clean() && machine().record.faults.empty()) << failing;
  }
}

} // namespace
} // namespace steklov::tests
