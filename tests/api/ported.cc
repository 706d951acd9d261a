// The problems of deal.II's tutorial, as its readers would bring them.

#include "common.h"
#include "problems.h"

#include <steklov/adaptivity.h>
#include <steklov/finite_element.h>
#include <steklov/time_stepper.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

namespace steklov::tests {
namespace {

using dealii::Vector;

void refine_by_kelly(Triangulation<2> &mesh, const Solution<2> &u) {
  Vector<float> indicators(mesh.n_active_cells());
  {
    dealii::DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(dealii::FE_Q<2>(2));
    Vector<double> values(dofs.n_dofs());
    interpolate(u, dofs, values);
    dealii::KellyErrorEstimator<2>::estimate(dofs, dealii::QGauss<1>(3), {}, values, indicators);
  }
  dealii::GridRefinement::refine_and_coarsen_fixed_number(mesh, indicators, 0.3, 0.03);
  mesh.execute_coarsening_and_refinement();
}

const Operator<2> stiff_core{[](const Point<2> &x) { return x.square() < 0.25 ? 20. : 1.; }};

double around_stiff_core(const Point<2> &x) {
  return x.square() < 0.25 ? 0.190625 - x.square() / 80 : (1 - x.square()) / 4;
}

TEST(Step6, AJumpInsideCells) {
  for (const unsigned n_global : {1, 2}) {
    Triangulation<2> mesh;
    GridGenerator::hyper_ball(mesh);
    mesh.refine_global(n_global);
    for (unsigned cycle = 0; cycle < 4; ++cycle) {
      std::string warnings;
      Settings<2> settings;
      settings.warning = [&](const std::string &message) { warnings += message; };
      const auto u = Solver<2>(mesh, stiff_core, settings).solve(1., 0.);
      const double error = u.l2_norm(around_stiff_core) / u.l2_norm();
      const double at_centre = std::abs(u.value({0, 0}) / 0.190625 - 1);
      const double estimate = u.report().estimated_error.value();
      shown(std::to_string(mesh.n_active_cells()) + " cells", error);
      EXPECT_LT(std::max(error, at_centre), mesh.n_active_cells() < 80 ? 0.01 : 0.002);
      EXPECT_LT(std::abs(std::log10(estimate / error)), 1);
      EXPECT_TRUE(says(warnings, {"diffusion coefficient", "Fit the mesh"}));
      refine_by_kelly(mesh, u);
    }
  }
}

TEST(Step6, ByAdaptivity) {
  Triangulation<2> mesh;
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global();
  const auto result = solve_adaptively<2, double>(mesh, stiff_core, {1., 0.}, {1e-4});
  EXPECT_TRUE(result.converged);
  shown("cells", mesh.n_active_cells());
  shown("estimate", result.estimated_error);
  EXPECT_LT(shown("error", result.solution.l2_norm(around_stiff_core) / result.solution.l2_norm()),
            1e-4);
  EXPECT_NEAR(result.solution.value({0, 0}) / 0.190625, 1, 1e-4);
}

TEST(Step6, WithABallAndAReaction) {
  Triangulation<3> mesh;
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global();
  const auto inside = [](const Point<3> &x) { return x.square() < 0.36; };
  const auto exact = [&](const Point<3> &x) {
    return inside(x) ? (0.64 + (0.36 - x.square()) / 20) / 6 : (1 - x.square()) / 6;
  };
  const auto reaction = [&](const Point<3> &x) { return inside(x) ? 0. : 1 / exact(0.9 * x); };
  const auto source = [&](const Point<3> &x) { return 1 + reaction(x) * exact(x); };
  Settings<3> settings;
  settings.warning = [](const std::string &) {};
  const auto u =
      Solver<3>(mesh, {[&](const Point<3> &x) { return inside(x) ? 20. : 1.; }, {}, reaction},
                settings)
          .solve(source, 0.);
  EXPECT_LT(shown("error", u.l2_norm(exact) / u.l2_norm()), 0.01);
}

/// Three narrow Gaussians.
struct Bumps : dealii::Function<2> {
  static constexpr double sharpness = 64;
  const std::array<Point<2>, 3> centres{{{-0.5, 0.5}, {-0.5, -0.5}, {0.5, -0.5}}};

  template <typename Factor>
  auto sum(const Point<2> &x, const Factor &factor) const {
    decltype(factor(x - centres[0])) result{};
    for (const Point<2> &centre : centres)
      result += factor(x - centre) * std::exp(-sharpness * x.distance_square(centre));
    return result;
  }
  double value(const Point<2> &x, unsigned = 0) const override {
    return sum(x, [](const auto &) { return 1.; });
  }
  Tensor<1, 2> gradient(const Point<2> &x, unsigned = 0) const override {
    return sum(x, [](const Tensor<1, 2> &r) { return -2 * sharpness * r; });
  }
  double laplacian(const Point<2> &x, unsigned = 0) const override {
    return sum(x, [](const auto &r) { return 4 * sharpness * (sharpness * r.norm_square() - 1); });
  }
};

TEST(Step7, MixedConditionsAndAConvergenceTable) {
  const Bumps exact;
  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh, -1, 1);
  mesh.refine_global(3);
  for (const auto &face : mesh.active_face_iterators())
    if (face->center()[0] == -1 || face->center()[1] == -1)
      face->set_boundary_id(1);
  const auto source = [&](const Point<2> &x) { return exact.value(x) - exact.laplacian(x); };
  const auto flux = [&](const Site<2> &at) { return exact.gradient(at.point) * at.normal; };

  double last = 1;
  for (const unsigned p : {8, 12, 16, 20}) {
    const Solver<2> solver(mesh, {1., {}, 1., {1}}, {p});
    EXPECT_TRUE(refuses([&] { solver.solve(source, {{0, exact}}); }, "Give it 0"));
    const auto u = solver.solve(source, {{0, exact}, {1, flux}});
    const double error = std::sqrt(u.integral_of([&](const Site<2> &at) {
      return (at.gradient(u) - exact.gradient(at.point)).norm_square();
    }));
    EXPECT_LT(error, std::exchange(last, error) / 30);
  }
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {}).solve(source, {{0, exact}}); }, "op.neumann"));
  EXPECT_TRUE(refuses([&] { BoundaryData<2>({{0, 1.}, {1, 1.}, {0, 2.}}); }, "id 0 twice"));
}

/// Heat on an L, with a mesh that changes on the way, and data that read their own time.
TEST(Step26, TheMeshChangesDuringTheRun) {
  struct Mode : dealii::Function<2> {
    double value(const Point<2> &x, unsigned) const override {
      return std::exp(-5 * get_time()) * std::sin(x[0] + 2 * x[1] + 1);
    }
  } exact;
  Triangulation<2> mesh;
  GridGenerator::hyper_L(mesh);
  TimeStepper<2> stepper(mesh, {}, exact, 0.002, TimeScheme::sdirk4, {12});
  for (unsigned step = 1; step <= 20; ++step) {
    stepper.advance(0., exact);
    if (step % 5 != 0)
      continue;
    const Solution<2> last = stepper.solution();
    dealii::GridRefinement::refine_and_coarsen_fixed_number(mesh, last.error_indicators(), 0.34,
                                                            0.3);
    mesh.execute_coarsening_and_refinement();
    stepper = {mesh, {}, last.as_function(), 0.002, TimeScheme::sdirk4, {12}, stepper.time()};
  }
  EXPECT_NEAR(stepper.time(), 0.04, 1e-15);
  EXPECT_LT(stepper.solution().relative_error(exact), 1e-8);
}

/// A weak diffusion in a rotating flow, whose velocity is a Function of two components.
TEST(Step63, AFlowAroundAHole) {
  struct Flow : dealii::Function<2> {
    Flow() : dealii::Function<2>(2) {}
    void vector_value(const Point<2> &x, Vector<double> &b) const override {
      b[0] = -x[1];
      b[1] = x[0];
    }
  };
  Triangulation<2> mesh;
  GridGenerator::hyper_cube_with_cylindrical_hole(mesh, 0.3, 1);
  mesh.refine_global(2);
  const auto exact = [](const Point<2> &x) { return std::log(x.norm()) + x[0]; };
  const auto u =
      Solver<2>(mesh, {0.005, Flow()}, {14}).solve([](const Point<2> &x) { return -x[1]; }, exact);
  EXPECT_LT(u.relative_error(exact), 1e-8);
}

} // namespace
} // namespace steklov::tests
