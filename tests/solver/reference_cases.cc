// The paper's cases, against closed forms and the errors of an independent implementation.

#include "problems.h"

namespace steklov::tests {
namespace {

struct Row {
  double k;
  unsigned p, cells;
  double chebyshev, legendre;
};

TEST(ReferenceCases, BoxErrorsMatchToTwoDigits) {
  for (const Row row : {Row{0, 6, 2, 8.10e-8, 5.63e-8}, Row{0, 6, 4, 7.92e-9, 9.71e-10},
                        Row{0, 8, 2, 4.70e-10, 1.67e-10}, Row{0, 8, 4, 1.16e-11, 8.4e-13},
                        Row{16, 10, 3, 3.75e-5, 3.94e-7}, Row{16, 10, 4, 5.74e-7, 2.34e-8},
                        Row{30, 16, 2, 3.50e-4, 8.06e-7}, Row{30, 18, 2, 1.34e-5, 2.28e-8}}) {
    Triangulation<3> mesh;
    make_paper_box(mesh, row.cells);
    for (const auto &[family, expected] : {std::pair(NodeFamily::chebyshev, row.chebyshev),
                                           std::pair(NodeFamily::legendre, row.legendre)})
      EXPECT_NEAR(helmholtz_error(mesh, row.k, green(row.k), {row.p, family}), expected,
                  std::max(0.01 * expected, 1e-13))
          << "k = " << row.k << ", p = " << row.p << ", cells = " << row.cells;
  }
}

TEST(ReferenceCases, CurvedErrorsMatchWithinAFactorOfTwo) {
  for (const Row row : {Row{16, 10, 3, 1.13e-2, 1.67e-3}, Row{16, 10, 4, 1.64e-3, 2.11e-4}}) {
    Triangulation<3> mesh;
    make_second_paper_box(mesh, row.cells);
    for (const auto &[family, expected] : {std::pair(NodeFamily::chebyshev, row.chebyshev),
                                           std::pair(NodeFamily::legendre, row.legendre)}) {
      Settings<3> settings(row.p, family);
      settings.map = wavy;
      const double ratio = helmholtz_error(mesh, row.k, green(row.k), settings) / expected;
      EXPECT_LT(std::abs(std::log2(ratio)), 1) << ratio << " on " << row.cells;
    }
  }
}

void expect_gravity(const unsigned cells, const Settings<3> &settings, const double k,
                    const std::array<double, 3> &expected) {
  Triangulation<3> mesh;
  make_second_paper_box(mesh, cells);
  Operator<3> op;
  op.reaction = [k](const Point<3> &x) { return -k * k * (1 - x[2]); };
  const auto u = Solver<3>(mesh, op, settings).solve(1, 0);
  EXPECT_NEAR(u.value({1.6, -0.5, -0.7}), expected[0], 1e-6);
  EXPECT_NEAR(u.value({1.35, -0.3, -0.9}), expected[1], 1e-6);
  EXPECT_NEAR(u.value({1.9, -0.65, -0.45}), expected[2], 1e-6);
}

TEST(ReferenceCases, Gravity) {
  expect_gravity(4, {16}, 20, {-0.0153519293, 0.0004308674, -0.0017819659});
  expect_gravity(1, {48}, 12, {0.1288937907, -0.1496743461, -0.0237724406});
}

TEST(ReferenceCases, OverResolvedPoissonStaysAccurate) {
  Triangulation<3> mesh;
  make_paper_box(mesh, 4);
  EXPECT_LT(helmholtz_error(mesh, 0, green(0), {16}), 1e-11);
}

TEST(ReferenceCases, BumpWithASource) {
  const double k = 12;
  const auto medium = [](const Point<3> &x) {
    return 1 - std::exp(-10 * x.distance_square({-0.45, 1.55, 1.6})) / 2;
  };
  Triangulation<3> mesh;
  make_paper_box(mesh, 2);
  Operator<3> op;
  op.reaction = [&](const Point<3> &x) { return -k * k * medium(x); };
  const auto source = [&](const Point<3> &x) { return k * k * (1 - medium(x)) * green(k)(x); };
  const Solver<3> solver(mesh, op, {15, NodeFamily::legendre});
  EXPECT_LT(solver.solve(source, green(k)).relative_error(green(k)), 1e-9);
}

TEST(ReferenceCases, OneCellAtEveryOrder) {
  Triangulation<2> square;
  make_box(square, 1);
  const auto cubic = [](const Point<2> &x) { return x[0] * (x[0] * x[0] - 3 * x[1] * x[1]); };
  for (unsigned p = min_nodes; p <= max_nodes; ++p)
    EXPECT_LT(helmholtz_error(square, 0, cubic, {p}), 1e-12) << p;

  Triangulation<3> cube;
  make_paper_box(cube, 1);
  EXPECT_LT(helmholtz_error(cube, 16, green(16), {32}), 1e-10);
}

// Edges and corners are not unknowns, but must be as accurate as the rest.
TEST(ReferenceCases, CornersKeepTheFullOrder) {
  Triangulation<3> mesh;
  make_box(mesh, 2);
  const auto exact = standing_wave<3>(3);
  const auto u = Solver<3>(mesh, helmholtz<3>(3), {12}).solve(0, exact);
  for (const Point<3> &x : {Point<3>(0.5, 0.5, 0.5), Point<3>(0, 0, 1), Point<3>(0.5, 0.2, 0.5)})
    EXPECT_NEAR(u.value(x), exact(x), 1e-11);
}

// deal.II's step-7: three Gaussians, with Neumann data on two sides of [-1, 1]^2.
TEST(ReferenceCases, MixedNeumannAndDirichlet) {
  const std::array<Point<2>, 3> centers{{{-0.5, 0.5}, {-0.5, -0.5}, {0.5, -0.5}}};
  const auto sum = [&](const Point<2> &x, const auto &factor) {
    double result = 0;
    for (const Point<2> &center : centers)
      result += factor(x - center) * std::exp(-64 * x.distance_square(center));
    return result;
  };
  const auto exact = [&](const Point<2> &x) { return sum(x, [](auto) { return 1.; }); };
  const auto source = [&](const Point<2> &x) {
    return sum(x, [](auto d) { return 1 + 256 * (1 - 64 * d.norm_square()); });
  };
  const auto flux = [&](const Site<2> &site) {
    return sum(site.point, [&](auto d) { return -128 * (d * site.normal); });
  };
  Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 8, -1, 1, true);
  Operator<2> op;
  op.reaction = 1;
  op.neumann = {0, 2};
  const auto u =
      Solver<2>(mesh, op, {20}).solve(source, {{0, flux}, {1, exact}, {2, flux}, {3, exact}});
  EXPECT_LT(u.relative_error(exact), 1e-9);
}

TEST(ReferenceCases, DiffusionMayJumpByAMillion) {
  Triangulation<2> mesh;
  make_box(mesh, 4);
  // The flux through x = 1/2 is continuous, and the two sides' Laplacians are alike.
  const auto a = [](const Point<2> &x) { return x[0] < 0.5 ? 1 : 1e6; };
  const auto exact = [&](const Point<2> &x) {
    return std::sin(3 * x[1]) * (std::cosh(3 * x[0] - 1.5) + std::sinh(3 * x[0] - 1.5) / a(x));
  };
  Operator<2> op;
  op.diffusion = a;
  const Solver<2> solver(mesh, op, {12});
  EXPECT_LT(solver.solve(0, exact).relative_error(exact), 1e-11);
  EXPECT_TRUE(solver.warnings().empty());
}

TEST(ReferenceCases, TakesFunctionsAndManyLoads) {
  Triangulation<2> mesh;
  make_box(mesh, 3);
  const Solver<2> solver(mesh, {}, {8});
  const dealii::Functions::ConstantFunction<2> two(2.);
  std::map<dealii::types::boundary_id, const dealii::Function<2> *> data;
  for (unsigned id = 0; id < 4; ++id)
    data[id] = &two;
  EXPECT_LT(solver.solve(dealii::Functions::ZeroFunction<2>(), data).relative_error(two), 1e-13);

  std::vector<Load<2>> loads;
  for (unsigned j = 0; j < 37; ++j) // More than one batch, and some with no source.
    loads.push_back(
        {-2. * (j % 3), [j](const Point<2> &x) { return j % 3 * x[0] * x[0] + j + x[1]; }});
  const auto solutions = solver.solve(loads);
  ASSERT_EQ(solutions.size(), loads.size());
  for (unsigned j = 0; j < loads.size(); ++j)
    EXPECT_LT(solutions[j].relative_error(loads[j].boundary.on(0)), 1e-12) << j;
}

} // namespace
} // namespace steklov::tests
