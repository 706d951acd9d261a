// tests/command/ tries the formats.

#include "problems.h"
#include "support/points.h"

#include <steklov/data_grid.h>

#include <deal.II/distributed/tria.h>

namespace steklov::tests {
namespace {

template <int dim, typename Function>
DataGrid<dim> sampled(const std::size_t n, const Function &function) {
  std::vector<double> values(internal::power(n, dim));
  for (std::size_t k = 0; k < values.size(); ++k) {
    Point<dim> x;
    for (unsigned a = 0; a < dim; ++a)
      x[a] = double(k / internal::power(n, dim - 1 - a) % n) / double(n - 1);
    values[k] = function(x);
  }
  typename DataGrid<dim>::Shape shape{};
  shape.fill(n);
  return {values, shape, {}, internal::to_point<dim>({1, 1, 1})};
}

TEST(DataGrid, ReproducesCubics) {
  const auto cubic = [](const Point<3> &x) {
    return 1 + x[0] * x[0] * x[0] - 2 * x[1] * x[1] * x[2];
  };
  const DataGrid<3> grid = sampled<3>(7, cubic);
  for (const Point<3> &x : {Point<3>(0.03, 0.5, 0.97), Point<3>(0.41, 1, 0.2)})
    EXPECT_NEAR(grid.value(x), cubic(x), 1e-14);
  EXPECT_TRUE(says(error_of([&] { grid.value({1.1, 0, 0}); }), {"does not cover", "(1.1, 0, 0)"}));
  EXPECT_TRUE(says(error_of([] {
                     DataGrid<2>(std::vector<double>{1, 2, NAN, 4}, {2, 2}, {}, {1, 1});
                   }),
                   {"NaN", "(1, 0)"}));
}

TEST(DataGrid, PositiveValuesStayPositiveAtAJump) {
  const auto speed = [](const Point<2> &x) { return x[0] > 0.45 && x[1] > 0.45 ? 6000 : 340; };
  const DataGrid<2> grid = sampled<2>(11, speed);
  for (unsigned i = 0; i <= 100; ++i)
    for (const double y : {0.37, 0.53, 0.8})
      EXPECT_GT(grid.value({0.01 * i, y}), 0.6 * 340 - 1e-9);
  EXPECT_NEAR(grid.value({0.4, 0.8}), 340, 1e-9);
  const auto ramp = [](const Point<2> &x) { return x[0] < 0.2 ? 1e-3 : x[0] - 0.12; };
  EXPECT_GT(sampled<2>(21, ramp).value({0.135, 0}), 0);
  const auto dip = [](const Point<2> &x) { return std::pow(x[0] - 0.525, 2); };
  EXPECT_NEAR(sampled<2>(21, dip).value({0.525, 0}), 0, 1e-15) << "smooth data keep their dips";
}

// Across fine layers a acts as its harmonic mean, 0.6, but the nodes get the plain one, 1.
TEST(DataGrid, TheEstimateShowsWhatAveragingADoes) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 2);
  Operator<2> op;
  op.diffusion = sampled<2>(513, [](const Point<2> &x) {
                   return 1 + 0.8 * std::sin(128 * M_PI * x[0]);
                 }).as_field();
  op.neumann = {2, 3};
  Settings<2> settings(8);
  std::string warning;
  settings.warning = [&](const std::string &message) { warning = message; };
  const Solver<2> solver(mesh, op, settings);
  // The parabola is 0.4 too low, and its norm is the root of 6 times its variation.
  EXPECT_NEAR(*solver.solve(1., 0.).report().estimated_error, 0.4 * std::sqrt(6), 0.2);
  EXPECT_TRUE(dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) > 0 ||
              says(warning, {"coefficient a varies too sharply"}));
}

// The reference has a cell for each two intervals of the grid.
TEST(DataGrid, AveragingBeatsSamplingOnARoughModel) {
  std::mt19937 random(1);
  const DataGrid<2> grid = sampled<2>(
      129, [&](const Point<2> &) { return std::uniform_real_distribution<>(0.8, 1.2)(random); });
  const auto reaction = [](const double speed) { return -400 / (speed * speed); };
  const auto values = [&](const unsigned cells, const unsigned p, const Field<2> &c) {
    dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
    make_box(mesh, cells);
    Operator<2, Complex> op;
    op.reaction = c;
    for (const unsigned id : {0, 1, 2, 3})
      op.robin.emplace(id, Complex(0, -20));
    Settings<2> settings(p);
    settings.estimate = Estimate::never;
    return Solver<2, Complex>(mesh, op, settings)
        .record({{0, 1.}}, {{0.2, 0.3}, {0.6, 0.55}, {0.9, 0.1}, {0.4, 0.8}})[0];
  };
  const auto exact = values(64, 8, grid.as_field(reaction));
  const auto error = [&](const Field<2> &c) {
    double miss = 0, size = 0;
    auto wanted = exact.begin();
    for (const Complex value : values(4, 14, c))
      std::tie(miss, size) =
          std::pair(miss + std::norm(value - *wanted), size + std::norm(*wanted)),
                     ++wanted;
    return std::sqrt(miss / size);
  };
  const double averaged = error(grid.as_field(reaction)),
               aliased = error([&](const Point<2> &x) { return reaction(grid.value(x)); });
  std::cout << "    averaged " << averaged << ", sampled " << aliased << '\n';
  EXPECT_LT(averaged, aliased / 10);
}

} // namespace
} // namespace steklov::tests
