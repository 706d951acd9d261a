#include "common.h"

#include <steklov/gradient.h>
#include <steklov/matched_layer.h>
#include <steklov/mesh.h>

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace {

struct Way {
  Method method;
  NodeFamily family;
};
const std::vector<Way> ways{{Method::direct, NodeFamily::legendre},
                            {Method::two_grid, NodeFamily::legendre},
                            {Method::direct, NodeFamily::chebyshev}};

template <int dim>
void make_hanging_box(Triangulation<dim> &mesh, const bool is_periodic = false) {
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1, true);
  if (is_periodic)
    make_periodic(mesh, 0, 1);
  if (mesh.begin_active()->is_locally_owned())
    mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
}

/// With convection, a Robin face and an unsymmetric a; for a complex one, with Bloch's phase.
template <int dim, typename Number>
Operator<dim, Number> lopsided(const double c) {
  Operator<dim, Number> op;
  op.diffusion = [](const Point<dim> &x) {
    Tensor<2, dim> a = dealii::unit_symmetric_tensor<dim>();
    a[0][1] = 0.3 * x[0] * x[1];
    return a;
  };
  op.convection = [](const Point<dim> &x) {
    return Tensor<1, dim>(place<dim>(1 + x[1], -0.5, 0.2));
  };
  op.reaction = c;
  op.robin.emplace(2, 1.5);
  if constexpr (!std::is_same_v<Number, double>)
    op.bloch[0] = 0.8;
  return op;
}

template <int dim, typename Number>
void expect_transposed(const Solver<dim, Number> &solver) {
  const auto f = [](const Point<dim> &x) { return std::sin(40 * x[0] * x[1]) + x[0]; };
  const auto g = [](const Point<dim> &x) { return std::cos(30 * x[0] + 50 * x[1] * x[1]); };
  const Point<dim> x = place<dim>(0.5, 0.3, 0.8);
  const auto u = solver.solve([&](const Point<dim> &y) { return f(y); }, {});
  const Number forward = u.inner_product(g) + 0.01 * u.value(x);
  EXPECT_LT(std::abs(solver.solve_transposed(g, {{x, 0.01}}).inner_product(f) / forward - 1.),
            1e-10)
      << dim << "D, " << forward << ", family " << int(solver.statistics().family) << ", method "
      << int(u.report().method);
}

template <int dim, typename Number>
void transpose_each_way() {
  MeshOnRanks<dim> mesh;
  make_hanging_box(mesh, !std::is_same_v<Number, double>);
  for (const auto &[method, family] : ways) {
    Settings<dim> settings = by_method<dim>(7, method, family);
    settings.estimate = Estimate::never;
    expect_transposed(Solver<dim, Number>(mesh, lopsided<dim, Number>(-7), settings));

    // The large cells resonate, and get pins.
    Operator<dim, Number> op;
    op.convection = Tensor<1, dim>(place<dim>(2, 0, 0));
    op.reaction = -(4 * dim * M_PI * M_PI + 1);
    op.robin.emplace(2, 1.5);
    settings.nodes = 10;
    expect_transposed(Solver<dim, Number>(mesh, op, settings));
  }
}

TEST(TransposeOnRanks, IsExactForTheDiscreteEquations) {
  transpose_each_way<2, double>();
  transpose_each_way<2, Complex>();
  transpose_each_way<3, double>();
  transpose_each_way<3, Complex>();
}

TEST(TransposeOnRanks, OfTheSolutionOperator) {
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;
  MeshOnRanks<2> mesh;
  make_hanging_box(mesh);
  const dealii::FE_Q<2> continuous(2);
  const dealii::FE_DGP<2> broken(1);
  for (const auto &[method, family] : ways) {
    dealii::DoFHandler<2> dofs(mesh);
    method == Method::direct ? dofs.distribute_dofs(continuous) : dofs.distribute_dofs(broken);
    Vector f(dofs.locally_owned_dofs(), MPI_COMM_WORLD), g(f), u(f), v(f);
    for (const auto n : f.locally_owned_elements())
      std::tie(f(n), g(n)) = std::pair(std::sin(n * n), std::cos(3. * n));
    Settings<2> settings = by_method<2>(7, method, family);
    settings.estimate = Estimate::never;
    const auto inverse =
        solution_operator(Solver<2>(mesh, lopsided<2, double>(1), settings), dofs, f);
    inverse.vmult(u, f);
    inverse.Tvmult(v, g);
    EXPECT_NEAR((u * g) / (v * f), 1, 1e-10);
  }
}

/// What is left of J(t) - J(0) - t `slope` falls a hundredfold when t falls tenfold.
void expect_second_order(const std::function<Complex(double)> &value, const Complex slope) {
  const Complex start = value(0);
  const double large = std::abs(value(1e-2) - start - 1e-2 * slope),
               small = std::abs(value(1e-3) - start - 1e-3 * slope);
  EXPECT_LT(small, large / 90 + 1e-12 * std::abs(start));
  EXPECT_LT(large, 1e-3 * std::abs(slope));
}

template <int dim>
void differentiate_an_integral(const Way way) {
  MeshOnRanks<dim> mesh;
  make_hanging_box(mesh);
  const auto change = [](const Point<dim> &x) { return 1 + x[0] * x[1]; };
  const auto weight = [](const Point<dim> &x) { return std::cos(x[0]); };
  const auto gradient = [&](const double da, const double dc, const double df) {
    Operator<dim> op;
    op.diffusion = [&](const Point<dim> &x) { return 1 + x[0] + da * change(x); };
    op.convection = Tensor<1, dim>(place<dim>(1, 0.5, 0));
    op.reaction = [&](const Point<dim> &x) { return 2 + dc * change(x); };
    op.neumann = {0, 1};
    op.robin.emplace(2, 1.);
    Settings<dim> settings = by_method<dim>(dim == 2 ? 14 : 9, way.method, way.family);
    settings.estimate = Estimate::never;
    const Solver<dim> solver(mesh, op, settings);
    return gradient_of_integral(
        solver, solver.solve([&](const Point<dim> &x) { return 1 + df * change(x); }, {}), weight);
  };
  const auto start = gradient(0, 0, 0);
  expect_second_order([&](const double t) { return gradient(t, 0, 0).value; },
                      start.diffusion(change));
  expect_second_order([&](const double t) { return gradient(0, t, 0).value; },
                      start.reaction(change));
  expect_second_order([&](const double t) { return gradient(0, 0, t).value; },
                      start.source(change));
  const auto density = start.reaction.density();
  EXPECT_NEAR(density.integral_of([&](const Site<dim> &site) {
    return site.value(density) * change(site.point);
  }) / start.reaction(change),
              1, 1e-10);

  dealii::DoFHandler<dim> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<dim>(1));
  dealii::Vector<double> entries(dofs.n_dofs()), direction(dofs.n_dofs());
  for (unsigned n = 0; n < direction.size(); ++n)
    direction[n] = std::sin(n);
  start.diffusion.on(dofs, entries);
  EXPECT_NEAR(entries * direction, start.diffusion(as_field(dofs, direction)), 1e-13);
}

TEST(GradientOnRanks, OfAnIntegralPassesTaylorsTest) {
  for (const Way way : ways)
    differentiate_an_integral<2>(way);
  differentiate_an_integral<3>(ways[1]);
}

/// Neither `a` nor its change is resolved, so only the discrete equations' own derivative passes.
template <int dim>
void differentiate_a_rough_diffusion(const std::size_t n, const double shear) {
  MeshOnRanks<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1);
  typename DataGrid<dim>::Shape shape{};
  shape.fill(n);
  std::vector<double> change(dim == 2 ? n * n : n * n * n);
  for (std::size_t k = 0; k < change.size(); ++k)
    change[k] = std::sin(1. * k * k);
  const auto grid_at = [&](const double t) {
    std::vector<double> values;
    for (std::size_t k = 0; k < change.size(); ++k)
      values.push_back(1 + 0.2 * std::cos(3. * k * k) + t * change[k]);
    return DataGrid<dim>(values, shape, {}, place<dim>(1 + shear, 1, 1));
  };
  const auto value = [&](const double t) {
    Operator<dim> op;
    op.diffusion = grid_at(t).as_field();
    Settings<dim> settings = by_method<dim>(7, Method::direct);
    settings.estimate = Estimate::never;
    settings.map = [shear](const Point<dim> &x) { return x + place<dim>(shear * x[1], 0, 0); };
    const Solver<dim> solver(mesh, op, settings);
    return gradient_of_misfit(solver, {solver.solve(1., 0.)}, {place<dim>(0.6, 0.2, 0.3)}, {{0.}});
  };
  const auto entries = value(0).diffusion.on(grid_at(0));
  EXPECT_NEAR((value(1e-5).value - value(-1e-5).value) / 2e-5 /
                  std::inner_product(change.begin(), change.end(), entries.begin(), 0.),
              1, 1e-6);
}

TEST(GradientOnRanks, IsExactForARoughDiffusion) {
  for (const double shear : {0., 0.3}) {
    differentiate_a_rough_diffusion<2>(4, shear);
    differentiate_a_rough_diffusion<2>(30, shear);
    differentiate_a_rough_diffusion<3>(12, shear);
  }
}

TEST(GradientOnRanks, OfAMisfitOnAGridPassesTaylorsTest) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 6, -1.5, 1.5);
  const std::vector<Point<2>> receivers{{0.9, 0.8}, {-0.5, 0.9}, {0.1, 0.85}};
  const std::vector<Load<2, Complex>> loads{{0, {}, {}, {{{-0.3, -0.8}}}},
                                            {0, {}, {}, {{{0.6, -0.7}}}}};
  for (const std::size_t n : {9, 61}) { // Coarser than the nodes, and averaged.
    std::vector<double> change(n * n);
    for (std::size_t k = 0; k < change.size(); ++k)
      change[k] = 0.1 * std::sin(1. * k * k);
    const auto grid_at = [&](const double t) {
      std::vector<double> speeds;
      for (std::size_t k = 0; k < change.size(); ++k)
        speeds.push_back(1 + 0.2 * double(k % n) / double(n) + t * change[k]);
      return DataGrid<2>(speeds, {n, n}, {-1, -1}, {1, 1});
    };
    const auto gradient = [&](const double t) {
      Operator<2, Complex> op;
      op.reaction = grid_at(t).as_field([](const double v) { return -64 / (v * v); });
      Settings<2> settings(12);
      settings.estimate = Estimate::never;
      const Solver<2, Complex> solver(mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, 8}.apply(op),
                                      settings);
      return gradient_of_misfit(solver, solver.solve(loads), receivers,
                                {{0.1, 0., 0.}, {0., 0., Complex(0, 0.1)}});
    };
    const auto entries =
        gradient(0).reaction.on(grid_at(0), [](const double v) { return 128 / (v * v * v); });
    expect_second_order(
        [&](const double t) { return gradient(t).value; },
        std::inner_product(change.begin(), change.end(), entries.begin(), Complex(0)).real());
  }
}

} // namespace
