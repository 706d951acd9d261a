#include "common.h"

#include <steklov/time_stepper.h>

namespace {

constexpr auto crank_nicolson = TimeScheme::crank_nicolson, sdirk4 = TimeScheme::sdirk4;

template <int dim, typename Number>
Solution<dim, Number> run(TimeStepper<dim, Number> stepper, const unsigned n_steps,
                          const Load<dim, Number> &load = {}) {
  for (unsigned step = 0; step < n_steps; ++step)
    stepper.advance(load.source, load.boundary);
  return stepper.solution();
}

template <int dim, typename Number = double>
struct Case {
  Operator<dim, Number> op;
  Field<dim, Number> exact;
  Load<dim, Number> load = {};
};

/// Holds both schemes to their orders, from `n` to 2 `n` steps.
template <int dim, typename Number>
void expect_orders(const Triangulation<dim> &mesh, const Case<dim, Number> &problem,
                   const unsigned n, const double end = 1) {
  for (const auto &[scheme, order] : {std::pair(crank_nicolson, 2.), std::pair(sdirk4, 4.)}) {
    const auto error = [&, scheme = scheme](const unsigned steps) {
      return run<dim, Number>({mesh, problem.op, problem.exact, end / steps, scheme, {16}}, steps,
                              problem.load)
          .l2_norm(problem.exact);
    };
    EXPECT_NEAR(shown("order", std::log2(error(n) / shown("error", error(2 * n)))), order, 0.15);
  }
}

TEST(Time, OrdersWithHomogeneousData) {
  const auto shape = [](const Point<2> &x) {
    return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]);
  };
  Case<2> heat{{0.1}, [=](const Point<2> &x, double t) { return shape(x) * std::cos(3 * t); }};
  heat.load.source = [=](const Point<2> &x, const double t) {
    return shape(x) * (0.2 * M_PI * M_PI * std::cos(3 * t) - 3 * std::sin(3 * t));
  };
  expect_orders(cube_mesh<2>(2), heat, 20);
}

TEST(Time, OrdersWithMovingBoundaryData) {
  const auto phase = [](const Point<2> &x, double t) { return 2 * x[0] + x[1] - 3 * t; };
  Case<2> wave{{1., Tensor<1, 2>({1., 0.5}), [](const Point<2> &x) { return x[0]; }},
               [=](const Point<2> &x, const double t) { return std::sin(phase(x, t)); }};
  wave.load.source = [=](const Point<2> &x, const double t) {
    return (5 + x[0]) * std::sin(phase(x, t)) - 0.5 * std::cos(phase(x, t));
  };
  wave.load.boundary = wave.exact;
  expect_orders(cube_mesh<2>(2), wave, 40);

  wave.op.neumann = {1};
  wave.op.robin = {{3, 2.}};
  const auto flux = [=](const Site<2> &at) {
    const double angle = phase(at.point, at.time);
    return at.boundary == 1 ? 2 * std::cos(angle) : std::cos(angle) + 2 * std::sin(angle);
  };
  wave.load.boundary = {{0, wave.exact}, {1, flux}, {2, wave.exact}, {3, flux}};
  expect_orders(cube_mesh<2>(2), wave, 40);
}

TEST(Time, OrdersWhenTheInitialValueBreaksTheBoundaryCondition) {
  Case<2> cooling{{}, [](const Point<2> &x, const double t) {
                    double sum = 0;
                    for (int n = 1; n < 20; n += 2)
                      sum += std::sin(n * M_PI * x[0]) * std::exp(-n * n * M_PI * M_PI * t) / n;
                    return t == 0 ? 1 : 4 / M_PI * sum;
                  }};
  cooling.op.neumann = {2, 3};
  expect_orders(cube_mesh<2>(2), cooling, 20, 0.1);
}

TEST(Time, OrdersForSchroedingersEquation) {
  Case<2, Complex> wave{{Complex(0, 0.2)}, [](const Point<2> &x, const double t) {
                          return std::exp(Complex(0, 3 * x[0] + x[1] - 2 * t));
                        }};
  wave.load.boundary = wave.exact;
  expect_orders(cube_mesh<2>(2), wave, 80);
}

TEST(Time, CrankNicolsonMultipliesAModeByItsStabilityFunction) {
  const auto mode = [](const Point<2> &x) { return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]); };
  const auto mesh = cube_mesh<2>(2);
  for (const double step : {1e-3, 0.05, 10.}) {
    const double half = M_PI * M_PI * step;
    const TimeStepper<2> stepper(mesh, {}, mode, step, crank_nicolson, {16});
    EXPECT_NEAR(run(stepper, 3).value({0.5, 0.5}), std::pow((1 - half) / (1 + half), 3), 1e-9);
  }
  EXPECT_NEAR(run(TimeStepper<2>(mesh, {}, mode, 1e5, sdirk4), 1).value({0.5, 0.5}), 0, 1e-5);
}

TEST(Time, PolynomialsInTimeAreExactOnHangingFacesWithMixedNodes) {
  auto mesh = cube_mesh<3>(2);
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  Settings<3> settings;
  settings.nodes_of_cell = [](const auto &cell) { return 5 + cell->active_cell_index() % 3; };
  for (const auto &[scheme, n] : {std::pair(crank_nicolson, 2), std::pair(sdirk4, 4)}) {
    const auto exact = [n = n](const Point<3> &x, double t) {
      return (x.square() + x[0] * x[2]) * std::pow(1 + t, n);
    };
    const auto source = [=, n = n](const Point<3> &x, double t) {
      return n * exact(x, t) / (1 + t) - 6 * std::pow(1 + t, n);
    };
    const auto u = run(TimeStepper<3>(mesh, {}, exact, 0.4, scheme, settings), 3, {source, exact});
    EXPECT_LT(u.relative_error(exact), 1e-11);
  }
}

TEST(Time, GaussianUnderRotationAndDiffusion) {
  const double a = 1e-3;
  const auto exact = [a](const Point<2> &x, const double t) {
    const double spread = 0.02 + 4 * a * t;
    const Point<2> center(0.4 * std::cos(t), 0.4 * std::sin(t));
    return 0.02 / spread * std::exp(-x.distance_square(center) / spread);
  };
  const Operator<2> op{a, [](const Point<2> &x) { return Tensor<1, 2>({-x[1], x[0]}); }};
  const auto mesh = cube_mesh<2>(4, -1, 1);
  const auto u = run<2, double>({mesh, op, exact, M_PI / 200, sdirk4, {20}}, 100, {0., exact});
  EXPECT_LT(shown("error", u.relative_error(exact)), 1e-6);
}

/// The flow of the paper's last experiment, at the height z.
template <int dim>
Tensor<1, dim> swirl(const Point<dim> &x, const double z) {
  Tensor<1, dim> b;
  b[0] = -std::cos(x[0]) * std::sin(x[1]) * z;
  b[1] = std::sin(x[0]) * std::cos(x[1]) * z;
  return b;
}

template <int dim>
double contaminant(const Point<dim> &x) {
  return std::exp(-(x.square() + 0.6 * x[1] + 0.09) / 0.002);
}

TEST(Time, ContaminantKeepsItsMassWithOneFactorization) {
  const auto mesh = cube_mesh<3>(4, -0.5, 0.5);
  Settings<3> settings(8, NodeFamily::legendre);
  unsigned n_reports = 0;
  settings.progress = [&](const std::string &, double) { ++n_reports; };
  const TimeStepper<3> stepper(mesh, {1e-4, [](const Point<3> &x) { return swirl(x, x[2]); }},
                               contaminant<3>, 0.1, crank_nicolson, settings);
  const unsigned in_build = n_reports;
  EXPECT_NEAR(shown("mass", run(stepper, 50).integral() / stepper.solution().integral()), 1, 1e-3);
  EXPECT_GT(in_build, 0U);
  EXPECT_EQ(n_reports, in_build);
}

/// Steps a slice of that flow until it is stopped, and returns the message.
std::string instability(const Triangulation<2> &mesh, const double height, const NodeFamily family,
                        const TimeScheme scheme) {
  TimeStepper<2> stepper(mesh, {1e-4, [=](const Point<2> &x) { return swirl(x, height); }},
                         contaminant<2>, 0.05, scheme, {10, family});
  const double first = stepper.solution().l2_norm();
  for (unsigned step = 0; step < 400; ++step) {
    const double time = stepper.time(), norm = stepper.solution().l2_norm();
    try {
      stepper.advance(0., 0.);
    } catch (const Error &error) {
      EXPECT_EQ(stepper.time(), time);
      EXPECT_EQ(stepper.solution().l2_norm(), norm);
      EXPECT_LT(norm, 1.5 * first);
      return error.what();
    }
  }
  return "";
}

TEST(Growth, AnUnstableDiscretizationIsCaught) {
  const auto mesh = cube_mesh<2>(4, -0.5, 0.5);
  for (const auto scheme : {crank_nicolson, sdirk4})
    EXPECT_NE(instability(mesh, 0.5, NodeFamily::legendre, scheme).find("Use chebyshev"),
              std::string::npos);
  EXPECT_NE(instability(mesh, 4, NodeFamily::chebyshev, crank_nicolson).find("layer"),
            std::string::npos);
  EXPECT_EQ(instability(mesh, 0.5, NodeFamily::chebyshev, crank_nicolson), "");
}

TEST(Growth, WhatTheEquationProducesPasses) {
  const auto mesh = cube_mesh<2>(4);
  const auto expect_growth = [&](const char *cause, const Operator<2> &op, const Field<2> &initial,
                                 const Load<2> &load, const double factor) {
    SCOPED_TRACE(cause);
    for (const auto scheme : {crank_nicolson, sdirk4}) {
      const TimeStepper<2> stepper(mesh, op, initial, 0.025, scheme, {12});
      EXPECT_GT(run(stepper, 40, load).l2_norm(), factor * stepper.solution().l2_norm());
    }
  };
  const std::set<dealii::types::boundary_id> walls{0, 1, 2, 3};
  const auto bump = [](const Point<2> &x) { return std::exp(-300 * x.distance_square({.5, .5})); };
  const auto inlet = [](const Point<2> &x) { return std::exp(-30 * x[0]); };
  const auto spreading = [](const Point<2> &x) { return 2 * (x - Point<2>(0.5, 0.5)); };
  const auto speeding = [](const Point<2> &x) { return Tensor<1, 2>({x[0] < .25 ? .2 : 1., 0.}); };
  const auto slab = [](const Point<2> &x) { return std::exp(-400 * std::pow(x[0] - 0.125, 2)); };
  expect_growth("reaction", {0.01, {}, -8.}, bump, {}, 500);
  expect_growth("source", {0.01}, bump, {1e4, 0.}, 1e4);
  expect_growth("Dirichlet data", {0.01}, bump, {0., 1e4}, 1e4);
  expect_growth("Neumann data", {0.01, {}, {}, walls}, bump, {0., 1e4}, 1e5);
  expect_growth("Robin data", {0.01, {}, {}, {}, {{0, 0.1}}}, bump, {0., 1e4}, 1e5);
  expect_growth("Robin feedback", {0.01, {}, {}, {}, {{0, -0.3}}}, inlet, {}, 1000);
  expect_growth("divergence", {1e-3, spreading, {}, walls}, bump, {}, 3);
  expect_growth("inflow", {0.02, Tensor<1, 2>({1., 0.}), {}, walls}, inlet, {}, 3);
  expect_growth("fed inflow", {0.02, Tensor<1, 2>({1., 0.}), {}, walls}, bump, {0., 1.}, 100);
  expect_growth("jump in b", {1e-3, speeding, {}, {1, 2, 3}}, slab, {}, 1.3);
}

TEST(Growth, RoughStatesAndRingingPass) {
  std::mt19937 random(5);
  const auto uniform = [&] { return double(random()) / double(std::mt19937::max()); };
  for (unsigned trial = 0; trial < 40; ++trial) {
    SCOPED_TRACE(trial);
    auto mesh = cube_mesh<2>(3);
    mesh.begin_active()->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    const Point<2> center(uniform(), uniform());
    const double radius = 0.05 + 0.4 * uniform(), step = std::pow(10., 1 - 6 * uniform());
    const double contrast = std::pow(10., 4 * uniform()), wall = trial % 5 == 0 ? 1 : 0;
    Operator<2> op{[=](const Point<2> &x) { return x[0] < 1. / 3 ? contrast : 1; },
                   Tensor<1, 2>({30 * uniform(), 30 * uniform()})};
    if (trial % 3 == 0)
      op.neumann = {1, 3};
    const Settings<2> settings(8 + random() % 8,
                               trial % 4 < 2 ? NodeFamily::chebyshev : NodeFamily::legendre);
    const auto disc = [=](const Point<2> &x) { return x.distance(center) < radius ? 1. : 0.; };
    const auto flicker = [=](const Point<2> &, double t) { return std::sin(3 * t / step) * wall; };
    EXPECT_NO_THROW((run<2, double>(
        {mesh, op, disc, step, trial % 2 ? sdirk4 : crank_nicolson, settings}, 12, {0., flicker})));
  }
}

TEST(Time, BadInputIsRefusedAndChangesNothing) {
  auto mesh = cube_mesh<2>(2);
  const double nan = std::nan("");
  for (const double step : {0., -1., nan, 1e-320})
    EXPECT_TRUE(refuses([&] { TimeStepper<2>(mesh, {}, 0., step); }, "time step"));
  EXPECT_TRUE(refuses([&] { TimeStepper<2>(mesh, {}, nan, 0.1); }, "initial value"));
  EXPECT_THROW((TimeStepper<2, Complex>(mesh, {Complex(-1, 1)}, 0., 0.1)), Error);

  Settings<2> settings;
  std::string warning;
  settings.warning = [&](const std::string &message) { warning += message; };
  TimeStepper<2> stepper(mesh, {1., {}, -15.}, 1., 0.1, sdirk4, settings);
  EXPECT_NE(warning.find("cannot follow"), std::string::npos);

  const TimeStepper<2> checkpoint = stepper;
  EXPECT_TRUE(refuses([&] { stepper.advance(nan, 0.); }, "not finite"));
  EXPECT_TRUE(refuses([&] { stepper.advance(0., {{0, 1.}}); }, "boundary id 1"));
  stepper.advance(0., 1.);
  EXPECT_EQ(stepper.time(), 0.1);
  EXPECT_EQ(checkpoint.time(), 0);
  EXPECT_NEAR(run(checkpoint, 1, {0., 1.}).integral(), stepper.solution().integral(), 1e-13);
  mesh.refine_global();
  EXPECT_TRUE(refuses([&] { stepper.advance(0., 0.); }, "changed"));
}

TEST(TimeOnRanks, EqualsOneRank) {
  const auto solve = [](const MPI_Comm ranks, const TimeScheme scheme, const unsigned refinements) {
    dealii::parallel::distributed::Triangulation<2> mesh(ranks);
    GridGenerator::hyper_cube(mesh, 0, 1, true);
    mesh.refine_global(refinements);
    const Operator<2> op{0.1, [](const Point<2> &x) { return swirl(x, 2); }, 1., {1}, {{3, 2.}}};
    const auto data = [](const Point<2> &x, const double t) { return std::cos(x[0] + 3 * t); };
    return run<2, double>({mesh, op, 1., 0.1, scheme}, 5, {data, data});
  };
  for (const auto scheme : {crank_nicolson, sdirk4})
    for (const unsigned refinements : {0, 2}) { // With one cell, some ranks have none.
      const auto shared = solve(MPI_COMM_WORLD, scheme, refinements);
      const auto alone = solve(MPI_COMM_SELF, scheme, refinements);
      EXPECT_NEAR(shared.l2_norm(), alone.l2_norm(), 1e-10);
      for (const Point<2> x : {Point<2>(0.1, 0.2), Point<2>(0.9, 0.4), Point<2>(0.6, 0.9)})
        EXPECT_NEAR(shared.value(x), alone.value(x), 1e-10);
    }
}

TEST(TimeOnRanks, AllRanksHearOfAnInstability) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(mesh, -0.5, 0.5);
  mesh.refine_global(2);
  EXPECT_NE(instability(mesh, 0.5, NodeFamily::legendre, crank_nicolson).find("unstable"),
            std::string::npos);
}

} // namespace
