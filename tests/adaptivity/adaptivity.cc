#include "common.h"

#include <steklov/adaptivity.h>

namespace {

/// r^power sin(power phi), with phi from 0 to 2 pi.
auto corner(const double power) {
  return [power](const Point<2> &x) {
    const double phi = std::atan2(-x[1], -x[0]) + M_PI;
    return std::pow(x.norm(), power) * std::sin(power * (phi > 1.9 * M_PI ? 0 : phi));
  };
}

template <int dim, typename Number, typename Exact>
double true_error(const AdaptiveResult<dim, Number> &result, const Exact &exact) {
  shown("cycles", result.n_cycles);
  shown("cells", double(result.statistics.n_leaves));
  shown("nodes", double(result.statistics.n_nodes));
  shown("estimate", result.estimated_error);
  shown("at the nodes", result.solution.relative_error(exact));
  return shown("error", result.solution.l2_norm(exact) / result.solution.l2_norm());
}

/// Settings that keep the warnings.
template <int dim>
struct Watched : Settings<dim> {
  Watched() {
    this->warning = [this](const std::string &message) { warnings += message; };
  }
  bool warned_of(const std::string &words) const {
    return warnings.find(words) != std::string::npos;
  }

  std::string warnings;
};

TEST(Adaptivity, LShape) {
  for (const double tolerance : {1e-4, 1e-7}) {
    Triangulation<2> mesh;
    GridGenerator::hyper_L(mesh);
    const auto exact = [](const Point<2> &x) { return corner(2. / 3)({x[1], -x[0]}); };
    const Watched<2> settings;
    const auto result = solve_adaptively<2, double>(mesh, {}, {0., exact}, {tolerance}, settings);
    EXPECT_TRUE(result.converged);
    EXPECT_LT(true_error(result, exact), tolerance);
    EXPECT_LT(result.statistics.n_nodes, 50000U);
    EXPECT_EQ(result.solution.error_indicators().size(), mesh.n_active_cells());
    EXPECT_EQ(settings.warnings, "");
  }
}

TEST(Adaptivity, WhereDirichletMeetsNeumann) {
  auto mesh = cube_mesh<2>(2, -1, 1);
  const auto exact = [](const Point<2> &x) { return corner(0.5)({x[0], x[1] + 1}); };
  mesh.begin_active()->face(2)->set_boundary_id(4);
  const auto data = [&](const Site<2> &at) { return at.boundary == 4 ? 0 : exact(at.point); };
  const auto result = solve_adaptively<2, double>(mesh, {1., {}, {}, {4}}, {0., data}, {1e-6});
  EXPECT_TRUE(result.converged);
  EXPECT_LT(true_error(result, exact), 3 * result.estimated_error);
}

TEST(Adaptivity, HelmholtzNearAResonance) {
  // A phase error is amplified there, and no cell's spectrum shows that.
  const double k = M_PI * std::hypot(9., 7.) * (1 + 1e-5);
  const auto exact = [k](const Point<2> &x) { return std::sin(k * (0.6 * x[0] + 0.8 * x[1])); };
  for (const double tolerance : {1e-3, 1e-7}) {
    auto mesh = cube_mesh<2>(3);
    const auto result =
        solve_adaptively<2, double>(mesh, {1., {}, -k * k}, {0., exact}, {tolerance}, Watched<2>());
    EXPECT_TRUE(result.converged);
    EXPECT_LT(true_error(result, exact), 3 * tolerance);
  }
}

TEST(Adaptivity, ComplexWaveOnADisc) {
  const double k = 25;
  const auto exact = [k](const Point<2> &x) { return std::exp(Complex(0, k * x[0])); };
  const auto data = [&](const Site<2> &at) {
    return Complex(0, k) * (at.normal[0] - 1) * exact(at.point);
  };
  Triangulation<2> mesh;
  GridGenerator::hyper_ball(mesh);
  const Watched<2> settings;
  const auto result = solve_adaptively<2, Complex>(
      mesh, {1., {}, -k * k, {}, {{0, Complex(0, -k)}}}, {0., data}, {1e-6}, settings);
  EXPECT_TRUE(result.converged);
  EXPECT_LT(true_error(result, exact), 3e-6);
  EXPECT_EQ(settings.warnings, ""); // The first mesh has too few nodes a wavelength.
}

void expect_front(const double tolerance) {
  const Point<3> center(-0.05, -0.05, -0.05);
  const auto exact = [=](const Point<3> &x) { return std::atan(10 * (x.distance(center) - 0.7)); };
  const auto source = [=](const Point<3> &x) {
    const double r = x.distance(center), s = 10 * (r - 0.7);
    return 200 * s / std::pow(1 + s * s, 2) - 20 / (r * (1 + s * s));
  };
  auto mesh = cube_mesh<3>(2);
  const auto result = solve_adaptively<3, double>(mesh, {}, {source, exact}, {tolerance});
  EXPECT_TRUE(result.converged);
  EXPECT_LT(true_error(result, exact), 3 * tolerance);
}

TEST(Adaptivity, FrontIn3D) {
  expect_front(1e-4);
}

TEST(Adaptivity, DISABLED_FrontIn3DAtFullSize) {
  expect_front(1e-7);
}

TEST(Adaptivity, APolynomialOrZeroTakesOneCycle) {
  auto mesh = cube_mesh<2>(2);
  for (const double size : {0., 1e-200, 1.}) {
    const auto exact = [size](const Point<2> &x) { return size * x[0] * x[1]; };
    const auto result = solve_adaptively<2, double>(mesh, {}, {0., exact}, {1e-10}, {4});
    EXPECT_TRUE(result.converged);
    EXPECT_EQ(result.n_cycles, 1U);
  }
}

/// Solves for a corner singularity, expecting to stop early with a true estimate and a warning.
AdaptiveResult<2> stop_early(const Adaptivity &adaptivity, const Watched<2> &settings) {
  auto mesh = cube_mesh<2>(2);
  const auto exact = corner(1.5);
  auto result = solve_adaptively<2, double>(mesh, {}, {0., exact}, adaptivity, settings);
  EXPECT_FALSE(result.converged);
  EXPECT_TRUE(settings.warned_of("was not met"));
  EXPECT_LT(true_error(result, exact), std::max(10 * result.estimated_error, 1e-12));
  EXPECT_EQ(result.statistics.n_leaves, mesh.n_active_cells());
  EXPECT_EQ(result.solution.error_indicators().size(), mesh.n_active_cells());
  return result;
}

TEST(Adaptivity, StopsAtTheCapOnCycles) {
  const Watched<2> settings;
  EXPECT_EQ(stop_early({1e-12, 3}, settings).n_cycles, 3U);
  EXPECT_TRUE(settings.warned_of("3 cycles"));
}

TEST(Adaptivity, StopsAtTheCapOnMemory) {
  Watched<2> settings;
  settings.memory_gb = 1e-3;
  EXPECT_GT(stop_early({1e-13}, settings).n_cycles, 1U);
  EXPECT_TRUE(settings.warned_of("GB"));
}

TEST(Adaptivity, StopsAtRoundingLevel) {
  const Watched<2> settings;
  const auto result = stop_early({1e-20}, settings);
  EXPECT_TRUE(settings.warned_of("rounding"));
  EXPECT_LT(result.estimated_error, 1e-11);
  EXPECT_LT(result.statistics.n_nodes, 50000U);
}

TEST(Adaptivity, BadInputIsRefused) {
  auto mesh = cube_mesh<2>(2);
  for (const double tolerance : {0., -1., std::nan("")})
    EXPECT_TRUE(
        refuses([&] { solve_adaptively<2, double>(mesh, {}, {}, {tolerance}); }, "tolerance"));
  EXPECT_TRUE(refuses([&] { solve_adaptively<2, double>(mesh, {}, {}, {1e-6, 0}); }, "cycle"));
  for (const unsigned p : {3, 65})
    EXPECT_THROW((solve_adaptively<2, double>(mesh, {}, {}, {}, {p})), Error);
}

TEST(AdaptivityOnRanks, EqualsOneRank) {
  const auto expect_equal = [](Triangulation<2> &&shared, Triangulation<2> &&alone) {
    const auto solve = [](Triangulation<2> &mesh) {
      GridGenerator::hyper_L(mesh);
      return solve_adaptively<2, double>(mesh, {}, {1., 0.}, {1e-5});
    };
    const auto many = solve(shared), one = solve(alone);
    EXPECT_TRUE(many.converged);
    EXPECT_EQ(many.n_cycles, one.n_cycles);
    EXPECT_EQ(many.statistics.n_nodes, one.statistics.n_nodes);
    EXPECT_NEAR(many.estimated_error, one.estimated_error, 1e-10);
    for (const Point<2> x : {Point<2>(-1e-3, -1e-3), Point<2>(0.7, -0.4), Point<2>(-0.3, 0.9)})
      EXPECT_NEAR(many.solution.value(x), one.solution.value(x), 1e-10);
  };
  using Distributed = dealii::parallel::distributed::Triangulation<2>;
  using Shared = dealii::parallel::shared::Triangulation<2>;
  expect_equal(Distributed(MPI_COMM_WORLD), Distributed(MPI_COMM_SELF));
  expect_equal(Shared(MPI_COMM_WORLD), Shared(MPI_COMM_SELF));
}

TEST(AdaptivityOnRanks, ARefusedMeshIsTakenBack) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_L(mesh);
  const auto source = [](const Site<2> &at) {
    if (at.cell->level() == 3)
      throw TooLarge("No room.");
    return 1.;
  };
  const auto result = solve_adaptively<2, double>(mesh, {}, {source, 0.}, {1e-9}, Watched<2>());
  EXPECT_FALSE(result.converged);
  EXPECT_EQ(mesh.n_global_levels(), 3U);
  EXPECT_EQ(result.solution.error_indicators().size(), mesh.n_active_cells());
}

} // namespace
