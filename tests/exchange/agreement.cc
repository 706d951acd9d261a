// The exchange solves the same equations as the direct method, on any mesh and in any medium.

#include "open_square.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>

namespace steklov::tests {
namespace {

template <int dim, typename Number>
void compare(const Triangulation<dim> &mesh, const Operator<dim, Number> &op,
             Settings<dim> settings) {
  const auto f = [](const Point<dim> &x) { return std::cos(3 * x[0] + x[1]); };
  const std::vector<Load<dim, Number>> loads{{f, standing_wave<dim>(2)}, {0, 1}};
  settings.family = NodeFamily::legendre;
  settings.estimate = Estimate::never;
  settings.method = Method::direct;
  const Solver<dim, Number> direct(mesh, op, settings);
  settings.method = Method::exchange;
  settings.tolerance = 1e-11;
  const Solver<dim, Number> exchange(mesh, op, settings);
  EXPECT_EQ(exchange.statistics().n_interface_unknowns, direct.statistics().n_interface_unknowns);
  const auto expected = direct.solve(loads), actual = exchange.solve(loads);
  for (std::size_t k = 0; k < loads.size(); ++k)
    EXPECT_LT(gap(actual[k], expected[k]), 1e-10);
  EXPECT_LT(gap(exchange.solve_transposed(f), direct.solve_transposed(f)), 1e-10);
}

/// Complex problems get waves, which leave through one side or more.
template <int dim, typename Number>
void compare_at_random(Triangulation<dim> &mesh, const unsigned seed) {
  SCOPED_TRACE(internal::concat(dim, "D, ", sizeof(Number), " bytes a number, seed ", seed));
  Random random(seed + 100 * dim);
  mesh.clear();
  const Settings<dim> settings = make_random_mesh(mesh, seed, random);
  const auto real = random_operator<dim, double>(random, random());
  Operator<dim, Number> op;
  op.diffusion = real.diffusion;
  op.convection = real.convection;
  op.reaction = real.reaction;
  op.robin.insert(real.robin.begin(), real.robin.end());
  if constexpr (internal::is_complex<Number>) {
    const double k = 9 + 3 * draw(random), sign = seed % 7 == 6 ? -1 : 1;
    op.reaction = [=](const Point<dim> &x) {
      return -k * k * Complex(1 + 0.3 * (seed % 2) * std::sin(4 * x[1]), sign * 0.05 * (seed % 3));
    };
    op.robin[2] = Complex(0, -sign * k);
    op.robin[3] = [=](const Point<dim> &x) {
      return Complex(0, -sign * k * (1 + (seed % 2) * x[0]));
    };
    if (seed % 4 == 1)
      op.bloch[0] = 0.7 * (seed % 3);
    else
      op.neumann = {1};
  }
  compare(mesh, op, settings);
}

TEST(Exchange, EqualsDirectOnRandomProblems) {
  Triangulation<2> square;
  for (unsigned seed = 0; seed < 30; ++seed)
    compare_at_random<2, Complex>(square, seed);
  for (unsigned seed = 0; seed < 10; ++seed)
    compare_at_random<2, double>(square, seed);
  Triangulation<3> cube;
  for (unsigned seed = 0; seed < 8; ++seed)
    compare_at_random<3, Complex>(cube, seed);
  for (unsigned seed = 0; seed < 3; ++seed)
    compare_at_random<3, double>(cube, seed);
}

TEST(ExchangeOnRanks, EqualsDirectOnRandomProblems) {
  dealii::parallel::shared::Triangulation<2> square(MPI_COMM_WORLD);
  for (unsigned seed = 0; seed < 4; ++seed)
    compare_at_random<2, Complex>(square, seed);
  dealii::parallel::shared::Triangulation<3> cube(MPI_COMM_WORLD);
  compare_at_random<3, Complex>(cube, 0);
}

template <int dim>
void compare_in_media() {
  using Square = OpenSquare<dim>;
  const std::vector<std::function<void(Square &)>> changes{
      [](Square &) {},
      [](Square &own) {
        own.op.reaction = [k = own.k](const Point<dim> &x) {
          return -k * k * Complex(1 + 0.6 * Square::bump(x), 0.2 * Square::bump(x));
        };
      },
      [](Square &own) {
        own.op.diffusion = [](const Point<dim> &x) { return 1 - 0.4 * Square::bump(x); };
      },
      [](Square &own) { // A substrate that runs into the layer.
        own.op.diffusion = [](const Point<dim> &x) { return x[1] < 0.5 ? 0.5 : 1; };
        own.op.reaction = [k = own.k](const Point<dim> &x) {
          return x[1] < 0.5 ? -0.2 * k * k : -k * k;
        };
      },
      [](Square &own) {
        own.load.points = {{Square::diagonal(0.45), Complex(1, 2)}};
      },
      [](Square &own) {
        own.load.incident = {oblique<dim>(), own.k};
      },
      [](Square &own) {
        own.load.flux = [](const Point<dim> &x) {
          return Tensor<1, dim, Complex>(Square::bump(x) * oblique<dim>());
        };
      }};
  for (const auto &change : changes) {
    SCOPED_TRACE(&change - changes.data());
    Square square;
    square.settings.estimate = Estimate::never;
    change(square);
    const auto u = square.solver(Method::exchange, 1e-11).solve({square.load})[0];
    EXPECT_LT(gap(u, square.solver(Method::direct).solve({square.load})[0]), 1e-10);
    EXPECT_LT(u.report().iterations, 450);
  }
}

TEST(Exchange, EqualsDirectInAMatchedLayer) {
  compare_in_media<2>();
  compare_in_media<3>();
}

// Only the ranks' faces are exchanged, and a rank may have no cell at all.
template <int dim>
void check_point_source(const unsigned n_refinements) {
  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  make_box(mesh, 3);
  mesh.refine_global(n_refinements);
  const double k = 20;
  const MatchedLayer<dim> layer{OpenSquare<dim>::diagonal(1. / 3),
                                OpenSquare<dim>::diagonal(2. / 3), 1. / 3, k};
  Settings<dim> settings(16);
  settings.method = Method::exchange;
  const Point<dim> source = OpenSquare<dim>::diagonal(0.5), x = source + 0.15 * oblique<dim>();
  const auto u = Solver<dim, Complex>(mesh, layer.apply(helmholtz<dim, Complex>(k)), settings)
                     .solve({{0., 0., {}, {{source, 1.}}}})[0];
  const Complex exact = dim == 3 ? std::exp(Complex(0, 0.15 * k)) / (4 * M_PI * 0.15)
                                 : Complex(-y0(0.15 * k), j0(0.15 * k)) / 4.;
  EXPECT_EQ(u.report().method, Method::exchange);
  EXPECT_LT(std::abs(u.value(x) / exact - 1.), dim == 2 ? 1e-8 : 1e-5);
  EXPECT_LT(*u.report().estimated_error, dim == 2 ? 1e-7 : 1e-4);
}

TEST(ExchangeOnRanks, GivesTheFieldOfAPointSource) {
  check_point_source<2>(2);
  check_point_source<3>(0);
}

TEST(ExchangeOnRanks, TakesRanksWithoutACell) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  make_box(mesh, 1);
  auto op = helmholtz<2, Complex>(5);
  op.robin[0] = Complex(0, -5);
  compare(mesh, op, {12});
}

} // namespace
} // namespace steklov::tests
