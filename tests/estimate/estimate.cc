// Which solutions get an estimate, and what happens when there can be none.

#include "problems.h"

#include <steklov/time_stepper.h>

#include <deal.II/grid/manifold_lib.h>

namespace steklov::tests {
namespace {

class Estimates : public testing::Test {
protected:
  Estimates() {
    make_box(mesh, 2);
    settings.warning = [this](const std::string &message) { heard.push_back(message); };
  }

  /// Harmonic, and the rougher the larger k is.
  static auto ripple(const double k) {
    return [k](const Point<2> &x) { return std::exp(-k * x[1]) * std::cos(k * x[0]); };
  }

  static double estimate_of(const Solution<2> &u) {
    return u.report().estimated_error.value_or(NAN);
  }

  Triangulation<2> mesh;
  Settings<2> settings;
  std::vector<std::string> heard;
};

TEST_F(Estimates, EachLoadGetsOne) {
  const std::vector<Load<2>> loads{
      {0., ripple(3)}, {0., ripple(4)}, {0., ripple(40)}, {0., ripple(41)}};
  for (const Estimate estimate : {Estimate::automatic, Estimate::always, Estimate::never}) {
    heard.clear();
    settings.estimate = estimate;
    for (const Solution<2> &u : Solver<2>(mesh, {}, settings).solve(loads)) {
      EXPECT_EQ(u.report().estimated_error.has_value(), estimate != Estimate::never);
      EXPECT_EQ(u.measure({{{0.5, 0.1}}}).probe_errors.empty(), estimate == Estimate::never);
    }
    EXPECT_EQ(heard.size(), estimate == Estimate::never ? 0 : 2);
  }
}

TEST_F(Estimates, AreUnmovedByAConstant) {
  const Solver<2> solver(mesh, {}, settings);
  const double plain = estimate_of(solver.solve(0., ripple(14)));
  for (const double offset : {-1., 293.15, 1e5})
    EXPECT_NEAR(
        estimate_of(solver.solve(0., [&](const Point<2> &x) { return offset + ripple(14)(x); })) /
            plain,
        1, 0.01);
  EXPECT_LT(estimate_of(solver.solve(0., 293.15)), 1e-13);
}

TEST_F(Estimates, AMultipleKeepsItsErrorsAndASumHasNone) {
  const auto u = Solver<2>(mesh, {}, settings).solve(0., ripple(14));
  const Outputs<2> outputs{{{0.3, 0.1}}, {{2}}};
  EXPECT_NEAR((-4 * u).measure(outputs).probe_errors[0] / u.measure(outputs).probe_errors[0], 4,
              1e-6);
  EXPECT_NEAR((-4 * u).measure(outputs).flux_errors[0] / u.measure(outputs).flux_errors[0], 4,
              1e-6);
  EXPECT_TRUE((u + u).measure(outputs).probe_errors.empty());
}

TEST_F(Estimates, NeedNoCoefficientAfterTheBuild) {
  auto alive = std::make_shared<bool>(true);
  Operator<2> op;
  op.diffusion = [alive](const Point<2> &x) { return *alive ? (x[0] < 0.3 ? 1 : 2) : NAN; };
  const Solver<2> solver(mesh, op, settings);
  *alive = false;
  EXPECT_GT(estimate_of(solver.solve(1., 0.)), 1e-4);
}

TEST_F(Estimates, AtTheHighestOrder) {
  settings.nodes = max_nodes;
  for (const NodeFamily family : {NodeFamily::legendre, NodeFamily::chebyshev}) {
    settings.family = family;
    const auto wave = standing_wave<2>(210);
    const auto u = Solver<2>(mesh, helmholtz<2>(210), settings).solve(0., wave);
    EXPECT_NEAR(std::log10(estimate_of(u) * u.l2_norm() / u.l2_norm(wave)), 0, 1);
  }
}

TEST_F(Estimates, AFailureLeavesTheSolutionAndAWarning) {
  // The richer leaves have a node nearer to the face than this.
  const auto f = [](const Point<2> &x) { return x[0] < 0.008 ? NAN : 2; };
  const auto exact = [](const Point<2> &x) { return -x[0] * x[0]; };
  const auto u = Solver<2>(mesh, {}, settings).solve(f, exact);
  EXPECT_LT(u.relative_error(exact), 1e-13);
  EXPECT_FALSE(u.report().estimated_error);
  EXPECT_TRUE(says(heard, {"could not be estimated", "not finite"}));
}

TEST_F(Estimates, AJumpInsideACellIsNamed) {
  Operator<2> op;
  op.diffusion = [](const Point<2> &x) { return x[0] < 0.3 ? 1 : 20; };
  for (const unsigned p : {6, 10}) {
    heard.clear();
    settings.nodes = p;
    Solver<2>(mesh, op, settings).solve(1., 0.);
    EXPECT_TRUE(says(heard, {"coefficient a varies too sharply", "(0.25, ", "Fit the mesh"}));
  }
}

TEST_F(Estimates, OfTimeSteps) {
  const auto exact = [](const Point<2> &x, double t) {
    return std::exp(-25 * t) * std::cos(5 * x[0]);
  };
  TimeStepper<2> plain(mesh, {}, exact, 0.02, TimeScheme::crank_nicolson, settings);
  settings.estimate = Estimate::always;
  TimeStepper<2> checked(mesh, {}, exact, 0.02, TimeScheme::crank_nicolson, settings);
  for (unsigned step = 0; step < 5; ++step) {
    plain.advance(0., exact);
    checked.advance(0., exact);
    const Solution<2> u = checked.solution();
    EXPECT_NEAR(estimate_of(u) * u.l2_norm() / u.l2_norm(exact), 0.75, 0.15);
  }
  EXPECT_EQ(checked.solution().l2_norm(plain.solution().as_field()), 0);
  EXPECT_FALSE(plain.solution().report().estimated_error);
  EXPECT_TRUE(says(heard, {"inaccurate at time", "time step"}));
}

TEST_F(Estimates, ACallablesPulseBringsItsHeat) {
  Operator<2> op;
  op.neumann = {0, 1, 2, 3};
  const auto pulse = [](const Point<2> &, const double t) {
    return t > 0.21 && t < 0.24 ? 1 / 0.03 : 0;
  };
  for (const TimeScheme scheme : {TimeScheme::crank_nicolson, TimeScheme::sdirk4}) {
    TimeStepper<2> stepper(mesh, op, 1., 0.5, scheme, settings);
    stepper.advance(pulse, 0.);
    EXPECT_NEAR(stepper.solution().integral(), 2, 1e-3);
  }
  EXPECT_TRUE(heard.empty());
}

TEST_F(Estimates, ASwitchBetweenStepsLeavesNoRinging) {
  Operator<2> op;
  op.neumann = {1, 2, 3};
  TimeStepper<2> stepper(mesh, op, 0., 0.05, TimeScheme::crank_nicolson, settings);
  for (unsigned step = 0; step < 14; ++step)
    stepper.advance(0., {{0, step < 4 ? 0. : 1.}, {1, 0.}, {2, 0.}, {3, 0.}});
  EXPECT_NEAR(stepper.solution().boundary_flux(0), 2 * std::exp(-M_PI * M_PI / 8), 0.01);
}

TEST_F(Estimates, BoundsShowAFilm) {
  const auto a = [](const double from, const double to) {
    return std::array{from < 0.3 + 1e-6 && to > 0.3 ? 1e-6 : 1.,
                      from > 0.3 && to < 0.3 + 1e-6 ? 1e-6 : 1.};
  };
  Operator<2> op;
  op.neumann = {2, 3};
  op.diffusion = Field<2>([&](const Point<2> &x) {
                   return a(x[0], x[0])[0];
                 }).bounded([&](const SiteBox<2> &box) { return a(box.lower[0], box.upper[0]); });
  const auto u = Solver<2>(mesh, op, settings).solve(0., {{0, 0.}, {1, 1.}, {2, 0.}, {3, 0.}});
  const Measurements<> found = u.measure({{}, {{1}}});
  EXPECT_NEAR(std::log10(found.flux_errors[0] / std::abs(found.fluxes[0] - 0.5)), 0, 1);
  EXPECT_TRUE(says(found.warnings, {"The flux is inaccurate"}));
}

TEST(Units, ARoundManifoldAtAnySize) {
  const auto error = [](const double size, const dealii::Manifold<3> &manifold) {
    Triangulation<3> shell;
    dealii::GridGenerator::hyper_shell(shell, Point<3>(), 1, 2, 6);
    dealii::GridTools::scale(size, shell);
    shell.set_manifold(0, manifold);
    const auto exact = [size](const Point<3> &x) { return size / x.norm(); };
    return Solver<3>(shell, {}, {8}).solve(0., exact).relative_error(exact);
  };
  for (const double size : {1e-12, 1e12})
    EXPECT_NEAR(error(size, dealii::SphericalManifold<3>()) /
                    error(1, dealii::SphericalManifold<3>()),
                1, 1e-3);
}

} // namespace
} // namespace steklov::tests
