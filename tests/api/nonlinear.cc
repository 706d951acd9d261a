// What Newton's method needs: div F, solutions at a Site, sums, and reinit().

#include "common.h"
#include "scrambled_box.h"

#include <steklov/time_stepper.h>

namespace steklov::tests {
namespace {

/// u = a wave, with F = w - grad u for a w that has no divergence.
template <int dim>
void check_divergence(const Triangulation<dim> &mesh, const Settings<dim> &settings) {
  const Complex factor(1, 2);
  const auto exact = [=](const Point<dim> &x) { return factor * std::exp(oblique<dim>() * x); };
  const auto swirl = [](const Point<dim> &x) {
    Tensor<1, dim, Complex> w;
    w[0] = std::sin(x[1]);
    return w;
  };
  Operator<dim, Complex> op;
  op.neumann = {0};
  op.robin = {{1, 2.}};
  const auto boundary = [&](const Site<dim> &at) {
    const Complex natural = swirl(at.point) * at.normal;
    return at.boundary > 1 ? exact(at.point) : natural + 2. * at.boundary * exact(at.point);
  };
  const auto u =
      Solver<dim, Complex>(mesh, op, settings).solve(0., boundary, [&](const Point<dim> &x) {
        return Tensor<1, dim, Complex>(swirl(x) - exact(x) * oblique<dim>());
      });
  EXPECT_LT(u.relative_error(exact), 1e-9);
  EXPECT_LT(u.report().estimated_error.value(), 1e-9);
}

TEST(Divergence, OnRandomMeshes) {
  Random random(1);
  for (const auto &[family, method] : {std::pair(NodeFamily::legendre, Method::direct),
                                       std::pair(NodeFamily::legendre, Method::two_grid),
                                       std::pair(NodeFamily::chebyshev, Method::direct)}) {
    Triangulation<2> square;
    Triangulation<3> cube;
    make_scrambled_box(square, 3, 0.2, random);
    make_scrambled_box(cube, 2, 0.1, random);
    refine_where(square, [&](const auto &) { return random() % 3 == 0; });
    Settings<2> plane(12, family);
    Settings<3> space(11, family);
    plane.method = space.method = method;
    check_divergence(square, plane);
    check_divergence(cube, space);
  }
}

TEST(Divergence, MayJumpOnRanks) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 4);
  const auto flux = [](const Point<2> &x) { return Tensor<1, 2>({x[0] < 0.5 ? -1. : 1., 0.}); };
  const auto roof = [](const Point<2> &x) { return 0.5 - std::abs(x[0] - 0.5); };
  const Operator<2> op{1., {}, {}, {2, 3}};
  EXPECT_LT(Solver<2>(mesh, op).solve(0., 0., flux).relative_error(roof), 1e-12);

  // u = t roof.
  for (const TimeScheme scheme : {TimeScheme::crank_nicolson, TimeScheme::sdirk4}) {
    TimeStepper<2> stepper(mesh, op, 0., 0.1, scheme);
    for (unsigned step = 0; step < 5; ++step)
      stepper.advance(roof, 0., [&](const Point<2> &x, double t) { return t * flux(x); });
    EXPECT_LT(stepper.solution().relative_error([&](const Point<2> &x) { return roof(x) / 2; }),
              1e-11);
  }
}

/// -Laplace u = lambda exp(u), which on the disc has a closed form.
TEST(Newton, BratuOnRanks) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global();
  const double b = 0.5, lambda = 8 * b / ((1 + b) * (1 + b));
  Solver<2> solver(mesh, {}, {16});
  Solution<2> u = solver.solve(0., 0.);
  Operator<2> op;
  op.reaction = [&](const Site<2> &at) { return -lambda * std::exp(at.value(u)); };
  for (unsigned step = 0; step < 6; ++step) {
    solver.reinit(op);
    u = solver.solve(
        [&](const Site<2> &at) { return lambda * std::exp(at.value(u)) * (1 - at.value(u)); }, 0.);
  }
  const auto exact = [&](const Point<2> &x) {
    return 2 * std::log((1 + b) / (1 + b * x.square()));
  };
  EXPECT_LT(u.relative_error(exact), 1e-11);
}

/// -div((1 + u^2) grad u) = 0, so that u + u^3 / 3 is harmonic.
TEST(Picard, NonlinearDiffusionIn3D) {
  const auto mesh = cube_mesh<3>(2);
  const auto exact = [](const Point<3> &x) {
    return 2 * std::sinh(std::asinh(0.75 * x[0] * x[1] + x[2]) / 3);
  };
  Solver<3> solver(mesh, {}, {12});
  Solution<3> u = solver.solve(0., exact);
  Operator<3> op;
  op.diffusion = [&](const Site<3> &at) { return 1 + at.value(u) * at.value(u); };
  for (unsigned step = 0; step < 10; ++step) {
    solver.reinit(op);
    u += solver.solve(0., exact) - u;
  }
  EXPECT_LT(u.relative_error(exact), 1e-9);
}

template <typename Number>
void check_reinit(const Triangulation<2> &mesh, const Method method, const double speed) {
  const auto op = [&](const double k) {
    Operator<2, Number> result = helmholtz<2, Number>(k);
    result.convection = speed * Tensor<1, 2>({oblique<2>()[1], -oblique<2>()[0]});
    return result;
  };
  const auto expect_right = [&](const Solver<2, Number> &solver, const double k) {
    EXPECT_LT(solver.solve(0., standing_wave<2>(k)).relative_error(standing_wave<2>(k)), 1e-10);
  };
  std::atomic<unsigned> n_maps{0};
  Settings<2> settings(14);
  settings.method = method;
  settings.map = [&](const Point<2> &x) {
    return ++n_maps, Point<2>(x[0], x[1] + 0.1 * x[0] * x[0]);
  };
  Solver<2, Number> solver(mesh, op(2), settings);
  const auto first = solver.solve(0., standing_wave<2>(2));
  n_maps = 0;
  for (const double k : {2.1, 2.2}) {
    solver.reinit(op(k));
    EXPECT_TRUE(solver.plain().linear->report().factors.reused_analysis);
    expect_right(solver, k);
  }
  const Solver<2, Number> copy = solver;
  solver.reinit(op(3));
  expect_right(copy, 2.2);
  expect_right(solver, 3);
  EXPECT_LT(first.relative_error(standing_wave<2>(2)), 1e-10);
  EXPECT_EQ(n_maps, 0U);
}

TEST(Reinit, KeepsTheShapesAndTheAnalysisOnRanks) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 4);
  for (const Method method : {Method::direct, Method::two_grid})
    for (const double speed : {0., 1.}) {
      check_reinit<double>(mesh, method, speed);
      check_reinit<Complex>(mesh, method, speed);
    }
}

TEST(Reinit, ToAnotherKindOfProblemAndPastAnError) {
  Triangulation<2> mesh;
  GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 8, true);
  Solver<2> solver(mesh, {}, {16});
  const auto exact = [](const Point<2> &x) { return x[1]; };
  const auto before = solver.solve(0., exact);
  EXPECT_TRUE(refuses([&] { solver.reinit({-1.}); }, "positive definite"));
  EXPECT_TRUE(refuses([&] { solver.solve(0., 0.); }, "reinit() failed"));

  solver.reinit({1., Tensor<1, 2>({100., 0.})});
  EXPECT_EQ(solver.statistics().family, NodeFamily::chebyshev);
  EXPECT_LT((solver.solve(0., exact) - before).l2_norm(), 1e-10);

  solver.reinit({1., {}, {}, {0, 1}});
  EXPECT_LT(solver.solve(0., [](const Site<2> &at) { return at.normal[1]; }).relative_error(exact),
            1e-10);
  mesh.refine_global();
  EXPECT_TRUE(refuses([&] { solver.reinit({}); }, "mesh has changed"));
}

TEST(Sums, OfOneDiscretization) {
  const auto mesh = cube_mesh<2>(2);
  const Solver<2> solver(mesh, {});
  const auto u = solver.solve(0., [](const Point<2> &x) { return x[0]; });
  const auto v = solver.solve(0., [](const Point<2> &x) { return x[0] * x[1]; });
  const Solution<2> sum = 3 * u - v * 2 + -u;
  EXPECT_LT(sum.relative_error([](const Point<2> &x) { return 2 * x[0] * (1 - x[1]); }), 1e-13);
  EXPECT_NEAR(sum.boundary_flux(1), 1, 1e-12);
  EXPECT_NEAR(u.value({0.3, 0.4}), 0.3, 1e-13);
  EXPECT_NEAR(u.integral_of([&](const Site<2> &at) { return at.value(u + v) * at.gradient(v)[1]; }),
              0.5, 1e-13);
  EXPECT_FALSE(sum.report().estimated_error);

  const auto other = Solver<2>(mesh, {2.}).solve(0., 1.);
  EXPECT_TRUE(refuses([&] { (u + other).boundary_flux(0); }, "two solvers"));
  EXPECT_TRUE(refuses([&] { u + Solver<2>(mesh, {}, {8}).solve(0., 1.); }, "same cells"));
  EXPECT_TRUE(refuses([&] { u *NAN; }, "not finite"));
  EXPECT_TRUE(refuses([&] { Site<2>().value(u); }, "as it came"));
  const auto shifted = [&](Site<2> at) { return at.point[0] += 0.1, at.value(u); };
  EXPECT_TRUE(refuses([&] { u.l2_norm(shifted); }, "as it came"));
}

} // namespace
} // namespace steklov::tests
