// On any number of ranks, a solution must equal the one on a serial triangulation.

#include "problems.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>

namespace steklov::tests {
namespace {

bool on_last_rank() {
  const internal::Communicator world(MPI_COMM_WORLD);
  return world.rank() + 1 == world.size();
}

template <int dim, typename Number>
void compare_with_serial(const std::function<void(Triangulation<dim> &)> &make,
                         const Operator<dim, Number> &op, const Settings<dim> &settings) {
  using Shared = dealii::parallel::shared::Triangulation<dim>;
  // p4est also balances across vertices.
  constexpr auto smoothing = Triangulation<dim>::limit_level_difference_at_vertices;
  Triangulation<dim> serial(smoothing);
  dealii::parallel::distributed::Triangulation<dim> distributed(MPI_COMM_WORLD);
  Shared shared(MPI_COMM_WORLD, smoothing, true, Shared::partition_zorder);
  const std::vector<Load<dim, Number>> loads{
      {[](const Point<dim> &x) { return 1 + x[0]; }, standing_wave<dim>(2)}, {0, 1}};

  make(serial);
  const Solver<dim, Number> reference(serial, op, settings);
  const auto expected = reference.solve(loads);
  for (Triangulation<dim> *mesh : std::array<Triangulation<dim> *, 2>{&distributed, &shared}) {
    make(*mesh);
    const Solver<dim, Number> solver(*mesh, op, settings);
    EXPECT_EQ(solver.statistics().method, settings.method);
    EXPECT_EQ(solver.statistics().n_nodes, reference.statistics().n_nodes);
    EXPECT_EQ(solver.statistics().n_interface_unknowns,
              reference.statistics().n_interface_unknowns);
    const auto solutions = solver.solve(loads);
    for (std::size_t j = 0; j < loads.size(); ++j) {
      EXPECT_LT(solutions[j].relative_error(expected[j].as_function()), 1e-10);
      const Point<dim> probe(0.3 * oblique<dim>());
      EXPECT_LT(std::abs(solutions[j].value(probe) - expected[j].value(probe)), 1e-10);
    }
  }
}

template <int dim, typename Number>
void expect_as_in_serial(const std::function<void(Triangulation<dim> &)> &make,
                         const Operator<dim, Number> &op, Settings<dim> settings) {
  for (const auto &[family, method] : {std::pair(NodeFamily::chebyshev, Method::direct),
                                       {NodeFamily::legendre, Method::direct},
                                       {NodeFamily::legendre, Method::two_grid}}) {
    settings.family = family;
    settings.method = method;
    compare_with_serial(make, op, settings);
  }
}

template <int dim>
Settings<dim> mixed_orders() {
  Settings<dim> settings;
  settings.nodes_of_cell = [](const auto &cell) {
    return 5 + unsigned(100 * (cell->center() * oblique<dim>() + 2.001)) % 3;
  };
  return settings;
}

template <int dim>
void make_refined_periodic_box(Triangulation<dim> &mesh) {
  make_box(mesh, 2);
  make_periodic(mesh, 0);
  refine_where(mesh, [](const auto &cell) { return cell->center().norm() < 0.5; });
}

TEST(Ranks, CurvedCellsWithHangingFaces) {
  const auto make = [](auto &mesh) {
    dealii::GridGenerator::hyper_ball(mesh);
    refine_where(mesh, [](const auto &cell) { return cell->center()[0] > 0.2; });
  };
  expect_as_in_serial<2>(make, helmholtz<2>(2), {10});
  expect_as_in_serial<3>(make, helmholtz<3>(2), {6});
}

TEST(Ranks, PeriodicHangingFacesAndMixedOrders) {
  expect_as_in_serial<2>(make_refined_periodic_box<2>, helmholtz<2>(2), mixed_orders<2>());
  expect_as_in_serial<3>(make_refined_periodic_box<3>, helmholtz<3>(2), mixed_orders<3>());
}

TEST(Ranks, ComplexWithResonantLeaves) {
  const double k = 2 * M_PI * std::sqrt(2.);
  auto op = helmholtz<2, Complex>(k);
  op.robin[0] = op.robin[3] = Complex(0, -k);
  op.neumann = {1};
  expect_as_in_serial<2>([](auto &mesh) { make_box(mesh, 2); }, op, {16});
}

TEST(Ranks, MoreRanksThanCells) {
  expect_as_in_serial<2>([](auto &mesh) { make_box(mesh, 1); }, helmholtz<2>(2), {10});
  Operator<2> op;
  op.neumann = {0};
  expect_as_in_serial<2>([](auto &mesh) { make_box(mesh, 1); }, op, {10});
}

TEST(Ranks, AllRaiseTheCoarseOrderAndTurnDirectTogether) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 4);
  internal::Tuning tuning;
  tuning.coarse_nodes = 4;
  Settings<2> settings(24);
  settings.tuning = &tuning;
  const Solver<2, Complex> solver(mesh, helmholtz<2, Complex>(40), settings);
  const auto wave = standing_wave<2>(40);
  const auto first = solver.solve(0, wave);
  EXPECT_NE(first.report().coarse_nodes, 4);
  EXPECT_LT(first.relative_error(wave), 1e-10);
  const auto last = solver.solve(std::vector<Load<2, Complex>>(20, {0, wave})).back();
  EXPECT_EQ(last.report().method, Method::direct);
  EXPECT_LT(last.relative_error(wave), 1e-10);
}

TEST(Ranks, AnErrorOnOneReachesAll) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 4);
  const bool guilty = on_last_rank();
  const auto build = [&](const Operator<2> &op, const Settings<2> &settings) {
    return error_of([&] { Solver<2>(mesh, op, settings); });
  };

  Settings<2> settings;
  settings.map = [&](const Point<2> &x) { return Point<2>(x[0], guilty ? 0 : x[1]); };
  EXPECT_TRUE(says(build({}, settings), {"degenerate"}));

  Operator<2> op;
  op.diffusion = guilty ? -1 : 1;
  EXPECT_TRUE(says(build(op, {}), {"not positive definite"}));
  op.diffusion = guilty ? 1e307 : 1;
  EXPECT_TRUE(says(build(op, {}), {"overflow"}));
  op.diffusion = [&](const Point<2> &) { return guilty ? throw std::bad_alloc() : 1; };
  EXPECT_TRUE(says(build(op, {}), {"too large for the memory"}));

  for (const Method method : {Method::direct, Method::two_grid}) {
    settings = {};
    settings.method = method;
    const Solver<2> solver(mesh, {}, settings);
    EXPECT_TRUE(
        says(error_of([&] { solver.solve(guilty ? std::nan("") : 0, 0); }), {"not finite"}));
    EXPECT_LT(solver.solve(0, 1).relative_error(1), 1e-12);
  }
}

} // namespace
} // namespace steklov::tests
