// What `automatic` chooses, for the family and for the method.

#include "problems.h"

#include <steklov/time_stepper.h>

namespace steklov::tests {
namespace {

TEST(Family, IsLegendreUnlessConvectionDominates) {
  Triangulation<2> mesh;
  make_box(mesh, 4);
  const auto family = [&](const double speed) {
    Operator<2> op;
    op.convection = speed * oblique<2>();
    const Solver<2> solver(mesh, op, {12});
    const auto exact = [](const Point<2> &x) { return x * x; };
    const auto source = [&](const Point<2> &x) { return 2 * speed * (oblique<2>() * x) - 4; };
    EXPECT_LT(solver.solve(source, exact).relative_error(exact), 1e-11);
    return solver.statistics().family;
  };
  EXPECT_EQ(family(0), NodeFamily::legendre);
  EXPECT_EQ(family(10), NodeFamily::legendre);
  EXPECT_EQ(family(1000), NodeFamily::chebyshev);
}

class Choice : public testing::Test {
protected:
  Choice() { dealii::GridGenerator::hyper_ball(mesh); }

  const double k = 2;
  Triangulation<3> mesh;
  Settings<3> settings{12};
};

TEST_F(Choice, ChebyshevIsDirect) {
  settings = {6, NodeFamily::chebyshev};
  EXPECT_EQ(Solver<3>(mesh, {}, settings).statistics().method, Method::direct);
  settings.method = Method::two_grid;
  EXPECT_TRUE(says(error_of([&] { Solver<3>(mesh, {}, settings); }), {"two-grid", "legendre"}));
}

TEST_F(Choice, TurnsDirectOnceEnoughLoadsHaveCome) {
  const Solver<3> solver(mesh, helmholtz<3>(k), settings);
  const Solution<3> first = solver.solve(0, standing_wave<3>(k));
  EXPECT_EQ(first.report().method, Method::two_grid);
  EXPECT_LT(first.report().coarse_nodes, 9);
  EXPECT_LT(first.relative_error(standing_wave<3>(k)), 1e-6);
  unsigned n_loads = 1;
  while (n_loads < 100 && solver.solve(0, 1).report().method == Method::two_grid)
    ++n_loads;
  EXPECT_GT(n_loads, 2);
  EXPECT_LT(n_loads, 100);
  EXPECT_LT(solver.solve(0, standing_wave<3>(k)).relative_error(first.as_field()), 1e-11);
}

TEST_F(Choice, ManyLoadsAtOnceGoDirect) {
  const std::vector<Load<3>> loads(100, {0, 1});
  EXPECT_EQ(Solver<3>(mesh, {}, settings).solve(loads)[0].report().method, Method::direct);
}

TEST_F(Choice, ATimeStepperIsDirectAtOnce) {
  EXPECT_EQ(TimeStepper<3>(mesh, {}, 1, 0.1, TimeScheme::sdirk4, settings).statistics().method,
            Method::direct);
}

TEST_F(Choice, StaysTwoGridIfTheFactorsCannotFit) {
  settings.nodes = 20;
  settings.memory_gb = 0.15;
  TimeStepper<3> stepper(mesh, {}, 1, 0.1, TimeScheme::crank_nicolson, settings);
  stepper.advance(0, 1);
  EXPECT_EQ(stepper.solution().report().method, Method::two_grid);
  EXPECT_LT(stepper.solution().relative_error(1), 1e-10);
}

TEST_F(Choice, WavesThatNoOrderInTheMemoryHoldsAreRefusedAtOnce) {
  mesh.clear();
  make_box(mesh, 4);
  settings.nodes = 24;
  settings.memory_gb = 0.4;
  EXPECT_TRUE(says(error_of([&] { Solver<3>(mesh, helmholtz<3>(90), settings); }),
                   {"too large", "misses the waves"}));
}

TEST_F(Choice, DirectSolvesRepeatBitForBit) {
  settings.nodes = 8;
  settings.method = Method::direct;
  const Solver<3> solver(mesh, helmholtz<3>(k), settings);
  const auto value = [&] { return solver.solve(1, standing_wave<3>(k)).value({0.1, 0.5, 0.3}); };
  const double first = value();
  for (unsigned repeat = 0; repeat < 30; ++repeat)
    ASSERT_EQ(value(), first);
}

} // namespace
} // namespace steklov::tests
