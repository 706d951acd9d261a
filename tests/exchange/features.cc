// The exchange's tolerance, its estimate, its ways out, and the features that build on it.

#include "open_square.h"

#include <steklov/adaptivity.h>
#include <steklov/eigenmodes.h>
#include <steklov/time_stepper.h>

namespace steklov::tests {
namespace {

/// The relative distance of two solutions, at some points outside the layer.
double distance_inside(const Solution<2, Complex> &u, const Solution<2, Complex> &other) {
  double gap = 0, size = 0;
  for (unsigned i = 0; i < 400; ++i) {
    const Point<2> x(1. / 6 + std::fmod(0.7549 * i, 1) * 2 / 3,
                     1. / 6 + std::fmod(0.5698 * i, 1) * 2 / 3);
    gap += std::norm(u.value(x) - other.value(x));
    size += std::norm(other.value(x));
  }
  return std::sqrt(gap / size);
}

class Exchanging : public testing::Test, protected OpenSquare<2> {
protected:
  Exchanging() {
    op.reaction = [k = k](const Point<2> &x) { return -k * k * (1 + 0.5 * bump(x)); };
  }

  /// A dense ring, in which waves circle with hardly a loss.
  void trap_waves() {
    op.reaction = [k = k](const Point<2> &x) {
      return -k * k * (1 + 12 * std::exp(-400 * std::pow(x.distance({0.5, 0.5}) - 0.2, 2)));
    };
    load.source = [](const Point<2> &x) { return bump(x + Point<2>(0.2, 0)); };
    settings.nodes = 26;
    settings.estimate = Estimate::never;
  }
};

TEST_F(Exchanging, StopsAtTheToleranceAndKnowsItsError) {
  settings.estimate = Estimate::never;
  const auto exact = solver(Method::direct).solve({load})[0];
  constexpr double rounding = 3e-13; // Of the direct method.
  unsigned fewer_steps = 0;
  for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-11}) {
    const auto u = solver(Method::exchange, tolerance).solve({load})[0];
    EXPECT_LT(distance_inside(u, exact), tolerance);
    EXPECT_LT(distance_inside(u, exact), 2 * u.report().iteration_error + rounding);
    EXPECT_LE(u.report().iteration_error, tolerance);
    EXPECT_GT(u.report().iterations, std::exchange(fewer_steps, u.report().iterations));
  }
}

TEST_F(Exchanging, ByDefaultStopsWellUnderTheDiscretizationsError) {
  for (const unsigned p : {12, 16, 20}) {
    settings.nodes = p;
    const auto exact = solver(Method::direct).solve({load})[0];
    EXPECT_LT(distance_inside(solver(Method::exchange, 0).solve({load})[0], exact),
              0.1 * *exact.report().estimated_error)
        << p;
  }
}

TEST_F(Exchanging, TheEstimateSeesTheNodesTheLayerAndTheIteration) {
  const auto solve = [&](const unsigned p, const double reflection, const double tolerance) {
    settings.nodes = p;
    layer.reflection = reflection;
    return solver(Method::exchange, tolerance).solve({load})[0];
  };
  const auto exact = solve(34, 1e-20, 0);
  for (const auto &u : {solve(12, 1e-14, 0), solve(26, 1e-4, 0), solve(26, 1e-16, 1e-4)}) {
    EXPECT_GT(*u.report().estimated_error, 0.5 * distance_inside(u, exact));
    EXPECT_LT(*u.report().estimated_error, 5 * distance_inside(u, exact));
  }
  std::string warning;
  settings.warning = [&](const std::string &message) { warning = message; };
  solve(26, 0.1, 0);
  EXPECT_TRUE(says(warning, {"inaccurate", "matched layer"}));
}

TEST_F(Exchanging, ShowsItsProgress) {
  std::vector<IterationProgress> calls;
  settings.iteration_progress = [&](const IterationProgress &at) { calls.push_back(at); };
  settings.estimate = Estimate::never;
  const unsigned steps = solver(Method::exchange).solve({load})[0].report().iterations;
  ASSERT_GT(calls.size(), 5);
  EXPECT_LT(calls.front().steps, calls.back().steps);
  EXPECT_LT(calls.back().steps, steps);
  EXPECT_LT(calls.back().residual, 1e-6 * calls.front().residual);
  EXPECT_TRUE(std::isfinite(calls.back().seconds_left));
}

TEST_F(Exchanging, TrappedWavesAreFactored) {
  trap_waves();
  const auto u = solver(Method::exchange).solve({load})[0];
  EXPECT_NE(u.report().method, Method::exchange);
  EXPECT_LT(distance_inside(u, solver(Method::direct).solve({load})[0]), 1e-9);
}

TEST_F(Exchanging, TrappedWavesWithNoRoomForFactorsAreNeverPassedOff) {
  trap_waves();
  const auto exact = solver(Method::direct).solve({load})[0];
  settings.memory_gb = 0.004;
  std::string message;
  settings.warning = [&](const std::string &warning) { message = warning; };
  try {
    const auto u = solver(Method::exchange).solve({load})[0];
    EXPECT_EQ(u.report().warning, message);
    EXPECT_GT(u.report().iteration_error, 0.1 * distance_inside(u, exact));
  } catch (const Error &error) {
    message = error.what();
  }
  EXPECT_TRUE(says(message, {"not converged", "error is about", "trapped"}));
}

TEST_F(Exchanging, TakesLoadsOfAnySize) {
  const auto own = solver(Method::exchange);
  const Complex unit = own.solve(bump, 0).value({0.3, 0.6});
  for (const double size : {1e-200, 1e200}) {
    const auto u = own.solve([size](const Point<2> &x) { return size * bump(x); }, 0);
    EXPECT_LT(std::abs(u.value({0.3, 0.6}) / size / unit - 1.), 1e-11);
  }
  EXPECT_EQ(own.solve(0, 0).value({0.3, 0.6}), 0.);
}

TEST_F(Exchanging, RecordsReciprocalValues) {
  const Point<2> a(0.3, 0.4), b(0.7, 0.6);
  op.reaction = -k * k;
  const auto values = solver(Method::exchange)
                          .record({{0., 0., {}, {{a, 1.}}}, {0., 0., {}, {{b, 1.}}}}, {{0.5, 0.5}});
  const double r = a.distance({0.5, 0.5});
  for (const auto &own : values)
    EXPECT_LT(std::abs(own[0] - Complex(-y0(k * r), j0(k * r)) / 4.), 1e-8);
}

TEST_F(Exchanging, AdaptsToATolerance) {
  settings.nodes = 12;
  settings.method = Method::exchange;
  layer.reflection = 1e-3;
  const auto found = solve_adaptively(mesh, layer.apply(op), load, {1e-6}, settings);
  EXPECT_TRUE(found.converged);
  EXPECT_EQ(found.solution.report().method, Method::exchange);
  OpenSquare<2> fine;
  fine.op = op;
  fine.settings.nodes = 26;
  EXPECT_LT(distance_inside(found.solution, fine.solver(Method::direct).solve({load})[0]), 1e-6);
}

TEST(Exchange, StepsInTimeAndFindsModesToRoundingLevel) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  Settings<2> settings(14);
  settings.method = Method::exchange;
  settings.tolerance = 1e-2;
  const auto mode = [](const Point<2> &x) { return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]); };
  TimeStepper<2> stepper(mesh, {}, mode, 0.01, TimeScheme::crank_nicolson, settings);
  stepper.advance(0, 0);
  const double half = M_PI * M_PI * 0.01;
  EXPECT_EQ(stepper.solution().report().method, Method::exchange);
  EXPECT_NEAR(stepper.solution().value({0.5, 0.5}), (1 - half) / (1 + half), 1e-11);
  EXPECT_NEAR(find_eigenmodes(mesh, Operator<2>(), {1, 0.}, settings).modes[0].value,
              2 * M_PI * M_PI, 1e-9);
}

TEST(Exchange, TakesAFreeConstant) {
  Triangulation<2> mesh;
  make_box(mesh, 3);
  Operator<2> op;
  op.neumann = {0, 1, 2, 3};
  Settings<2> settings(14);
  settings.method = Method::exchange;
  const auto exact = [](const Point<2> &x) { return std::cos(M_PI * x[0]); };
  const auto u = Solver<2>(mesh, op, settings)
                     .solve([&](const Point<2> &x) { return M_PI * M_PI * exact(x); }, 0);
  EXPECT_LT(u.relative_error(exact), 1e-10);
}

TEST(Exchange, RefusesAResonanceAndBadSettings) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  Settings<2> settings(16);
  settings.method = Method::exchange;
  const auto refusal = [&] {
    return error_of([&] { Solver<2>(mesh, helmholtz<2>(M_PI * M_SQRT2), settings); });
  };
  EXPECT_TRUE(says(refusal(), {"singular"}));
  settings.tolerance = -1;
  EXPECT_TRUE(says(refusal(), {"tolerance"}));
  settings.tolerance = 0;
  settings.family = NodeFamily::chebyshev;
  EXPECT_TRUE(says(refusal(), {"exchange", "legendre"}));
}

TEST(Exchange, IsChosenForOpenWavesIn3DUntilManyLoadsHaveCome) {
  OpenSquare<3> cube;
  cube.settings.estimate = Estimate::never;
  const auto solver = cube.solver(Method::automatic, 0);
  EXPECT_EQ(solver.solve({cube.load})[0].report().method, Method::exchange);
  cube.settings.expected_loads = 100000;
  EXPECT_EQ(predict(cube.mesh, cube.layer.apply(cube.op), cube.settings).method, Method::direct);
  cube.settings.expected_loads = 1;
  EXPECT_NE(predict(cube.mesh, cube.op, cube.settings).method, Method::exchange);
}

} // namespace
} // namespace steklov::tests
