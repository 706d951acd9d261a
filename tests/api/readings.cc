// Many values at once, integrals against sharp weights, and fields that are evaluated in batches.

#include "common.h"
#include "problems.h"

#include <steklov/matched_layer.h>

namespace steklov::tests {
namespace {

template <int dim>
void fill_cube(Triangulation<dim> &mesh, const unsigned n, const double from = 0,
               const double to = 1) {
  GridGenerator::subdivided_hyper_cube(mesh, n, from, to, true);
}

template <int dim>
void check_values_and_integrals() {
  MeshOnRanks<dim> mesh;
  fill_cube(mesh, 2);
  const auto exact = [](const Point<dim> &x) { return 1 + x[0] * x[1]; };
  const auto batch = Field<dim>::batched([&](const SiteBatch<dim> &sites) {
    EXPECT_EQ(sites.normals.size(), sites.points.size());
    EXPECT_EQ(sites.normals[0][sites.boundary / 2], sites.boundary % 2 == 0 ? -1 : 1);
    std::vector<double> values(sites.points.size());
    std::transform(sites.points.begin(), sites.points.end(), values.begin(), exact);
    return values;
  });
  const Solver<dim> solver(mesh, {}, {8});
  const Solution<dim> u = solver.solve(0, batch);

  std::mt19937 random(dim);
  std::uniform_real_distribution<double> draw(0, 1);
  std::vector<Point<dim>> points{place<dim>(2, 0, 0), place<dim>(3, 0, 0)};
  for (unsigned k = 0; k < 50; ++k)
    points.push_back(place<dim>(draw(random), draw(random), draw(random)));
  const std::vector<Reading<>> readings = u.values(points);
  EXPECT_EQ(readings[1].state, PointState::outside);
  EXPECT_TRUE(says(readings[0].doubt, {"outside the domain"}));
  for (std::size_t k = 2; k < points.size(); ++k) {
    EXPECT_EQ(readings[k].state, PointState::sound);
    EXPECT_NEAR(readings[k].value, exact(points[k]), 1e-12);
  }

  // A symmetric weight of integral 1 gives a harmonic function's value at its centre.
  const Point<dim> centre = place<dim>(0.31, 0.62, 0.4);
  const double width = dim == 2 ? 0.01 : 0.04;
  Outputs<dim> outputs;
  outputs.integrals = {[=](const Point<dim> &x) {
    return std::exp(-x.distance_square(centre) / (width * width)) /
           std::pow(M_PI * width * width, dim / 2.);
  }};
  outputs.fluxes = {{1}, {0, 1}};
  const Measurements<> measured = u.measure(outputs);
  EXPECT_NEAR(measured.integrals[0], exact(centre), 1e-10);
  EXPECT_LT(measured.integral_errors[0], 1e-10);
  EXPECT_NEAR(measured.fluxes[0], 0.5, 1e-11);
  EXPECT_NEAR(measured.fluxes[1], 0, 1e-11);
  EXPECT_TRUE(measured.warnings.empty());
  EXPECT_NEAR(solver.solve(0, 3).measure(outputs).integrals[0], 3, 1e-10);
}

TEST(Readings, ValuesAndWeightedIntegralsAreExactOnRanks) {
  check_values_and_integrals<2>();
  check_values_and_integrals<3>();
}

TEST(Readings, ABatchOfTheWrongSizeIsRefused) {
  const auto mesh = cube_mesh<2>(1);
  const auto field = Field<2>::batched([](const SiteBatch<2> &) { return std::vector<double>(3); });
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {}).solve(field, 0); }, "3 values for 64 points"));
}

TEST(Readings, AnAveragedFieldDoesNotAlias) {
  // The integral of the wiggle against any resolved function is tiny, but its samples are not.
  const auto mesh = cube_mesh<2>(2);
  const Field<2> wiggle = [](const Point<2> &x) {
    return 1 + std::sin(64 * M_PI * x[0]) * std::sin(64 * M_PI * x[1]) +
           std::cos(128 * M_PI * x[0]);
  };
  Settings<2> settings(10);
  settings.estimate = Estimate::never;
  const Solver<2> solver(mesh, {}, settings);
  const Solution<2> smooth = solver.solve(1, 0);
  const auto distance = [&](const Field<2> &source) {
    return (solver.solve(source, 0) - smooth).l2_norm() / smooth.l2_norm();
  };
  EXPECT_GT(distance(wiggle), 0.03);
  EXPECT_LT(distance(wiggle.averaged(place<2>(1e-3, 1e-3, 0))), 1e-3);
  EXPECT_TRUE(refuses([&] { distance(wiggle.averaged({})); }, "must not be zero"));
}

TEST(Readings, RecordTellsTheStateOfEachReceiverOnRanks) {
  MeshOnRanks<2> mesh;
  fill_cube(mesh, 6, -1.5, 1.5);
  const double k = 12;
  const Solver<2, Complex> solver(
      mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, k}.apply(helmholtz<2, Complex>(k)), {18});
  std::vector<Load<2, Complex>> loads(3);
  for (unsigned i = 0; i < loads.size(); ++i)
    loads[i].points = {{{0.1, -0.2}, 1. + i}};
  std::vector<std::size_t> seen;
  const auto take = [&](const std::size_t i, const Measurements<Complex> &measured) {
    const std::vector<Reading<Complex>> &readings = measured.probes;
    seen.push_back(i);
    const Complex exact = Complex(-std::cyl_neumann(0, k), std::cyl_bessel_j(0, k)) / 4.;
    EXPECT_LT(std::abs(readings[0].value / exact - (1. + double(i))), 1e-6);
    EXPECT_EQ(readings[1].state, PointState::at_source);
    EXPECT_EQ(readings[2].state, PointState::in_layer);
    EXPECT_EQ(readings[3].state, PointState::outside);
  };
  solver.record(loads, {{{0.7, 0.6}, {0.1, -0.2}, {1.2, 0}, {2, 0}}}, take);
  EXPECT_EQ(seen, (std::vector<std::size_t>{0, 1, 2}));
}

TEST(Readings, RecordNamesTheLoadThatHasNoSolution) {
  const auto mesh = cube_mesh<2>(2);
  Operator<2> op;
  op.neumann = {0, 1, 2, 3};
  std::vector<Load<2>> loads(8);
  loads[6].source = 1;
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, op).record(loads, {{0.5, 0.5}}); }, "load 6 "));
}

TEST(Readings, TheFarFieldOfASumDoesNotDependOnTheOrderOfItsTerms) {
  // The medium in the layer is a little uneven, which only a solve with an incident wave warns of.
  const auto mesh = cube_mesh<2>(6, -1.5, 1.5);
  const double k = 12;
  Operator<2, Complex> op;
  op.reaction = [k](const Point<2> &x) { return -k * k * (x[0] > 1 ? 1.0001 : 1); };
  Settings<2> settings(14);
  settings.warning = [](const std::string &) {};
  const Solver<2, Complex> solver(mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, k}.apply(op),
                                  settings);
  std::vector<Load<2, Complex>> loads(2);
  loads[0].incident = {place<2>(1, 0, 0), k};
  loads[1].points = {{{0, 0.1}}};
  const auto u = solver.solve(loads);
  const Complex one = (u[0] + u[1]).far_field({place<2>(1, 0, 0)}, k)[0],
                other = (u[1] + u[0]).far_field({place<2>(1, 0, 0)}, k)[0];
  EXPECT_LT(std::abs(one - other), 1e-13);
  EXPECT_NEAR(std::abs(one) * std::sqrt(8 * M_PI * k), 1, 0.02);
}

} // namespace
} // namespace steklov::tests
