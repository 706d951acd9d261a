// Problems in which any constant can be added to the solution.

#include "scrambled_box.h"

#include <deal.II/distributed/shared_tria.h>

namespace steklov::tests {
namespace {

template <int dim, typename Number = double>
Operator<dim, Number> insulated() {
  Operator<dim, Number> op;
  for (unsigned id = 0; id < 2 * dim; ++id)
    op.neumann.insert(id);
  return op;
}

template <int dim>
void expect_mean_zero(Triangulation<dim> &&mesh, const unsigned seed) {
  Random random(seed);
  make_scrambled_box(mesh, 2, 0.1, random);
  refine_where(mesh, [](const auto &cell) { return cell->index() == 0; });
  Operator<dim> op = insulated<dim>();
  const Tensor<1, dim> b = seed % 2 * oblique<dim>();
  op.convection = b;
  const auto exact = [](const Point<dim> &x) { return std::exp(x[0]) + 1 - M_E + x[1] - 0.5; };
  const auto f = [&](const Point<dim> &x) { return (b[0] - 1) * std::exp(x[0]) + b[1]; };
  const auto g = [](const Site<dim> &at) {
    return std::exp(at.point[0]) * at.normal[0] + at.normal[1];
  };
  Settings<dim> settings(dim == 2 ? 12 : 9,
                         seed % 3 == 2 ? NodeFamily::chebyshev : NodeFamily::legendre);
  settings.method = seed % 3 == 1 ? Method::two_grid : Method::direct;
  const Solver<dim> solver(mesh, op, settings);
  EXPECT_TRUE(solver.warnings().empty());
  const auto solutions = solver.solve({{f, g}, {0., 0.}, {f, g}});
  for (const unsigned k : {0, 2})
    EXPECT_LT(solutions[k].l2_norm(exact), dim == 2 ? 1e-10 : 1e-7) << seed;
  EXPECT_EQ(solutions[1].l2_norm(), 0);
}

TEST(FreeConstantOnRanks, TheSolutionHasMeanZero) {
  for (unsigned seed = 0; seed < 6; ++seed)
    expect_mean_zero(dealii::parallel::shared::Triangulation<2>(MPI_COMM_WORLD), seed);
  for (unsigned seed = 0; seed < 3; ++seed)
    expect_mean_zero(dealii::parallel::shared::Triangulation<3>(MPI_COMM_WORLD), seed);
}

TEST(FreeConstant, OnATorus) {
  Triangulation<2> mesh;
  make_box(mesh, 3);
  make_periodic(mesh, 0);
  make_periodic(mesh, 1);
  const auto exact = [](const Point<2> &x) { return std::polar(1., 2 * M_PI * (x[0] - x[1])); };
  const auto f = [&](const Point<2> &x) { return 8 * M_PI * M_PI * exact(x); };
  EXPECT_LT((Solver<2, Complex>(mesh, {}, {14}).solve(f, {}).l2_norm(exact)), 1e-11);
}

TEST(FreeConstant, IncompatibleDataAreRefusedWithTheirDefect) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  for (const Estimate estimate : {Estimate::automatic, Estimate::never}) {
    Settings<2> settings;
    settings.estimate = estimate;
    const Solver<2> solver(mesh, insulated<2>(), settings);
    EXPECT_LT(std::abs(solver.solve(4., -1.).integral()), 1e-13);
    EXPECT_TRUE(
        says(error_of([&] { solver.solve(4.5, -1.); }), {"incompatible", "defect is 0.5,"}));
    EXPECT_TRUE(says(error_of([&] { solver.solve(4., -1.0001); }), {"defect is -0.0004,"}));
  }
}

TEST(FreeConstant, RoughDataThatBalanceAreNotRefused) {
  Triangulation<2> mesh;
  make_box(mesh, 3);
  Random random(1);
  for (unsigned p = 5; p < 20; ++p) {
    Settings<2> settings(p);
    settings.warning = [](const std::string &) {};
    const double at = 0.5 + 0.4 * draw(random);
    const auto f = [at](const Point<2> &x) { return (x[0] < at ? 1 : 0) - at; };
    const auto u = Solver<2>(mesh, insulated<2>(), settings).solve(f, 0.);
    const double drop = at * (1 - at) / 2,
                 error = std::abs(u.value({0, 0}) - u.value({1, 0}) - drop);
    EXPECT_LT(error / drop, 10 * u.report().estimated_error.value_or(0)) << p;
  }
}

} // namespace
} // namespace steklov::tests
