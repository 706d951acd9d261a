#include "common.h"

#include <steklov/matched_layer.h>
#include <steklov/mesh.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

namespace {

constexpr Complex unit(0, 1);

enum class Body { soft, hard, penetrable };
constexpr double contrast = 1.3; ///< The penetrable body's index.

/// Mie's series for the unit disc or ball, at an angle from the incident wave.
template <int dim>
Complex mie(const Body body, const double k, const double angle) {
  const auto hankel = [](const int n, const double x) {
    return dim == 2 ? Complex(std::cyl_bessel_j(n, x), std::cyl_neumann(n, x))
                    : Complex(std::sph_bessel(n, x), std::sph_neumann(n, x));
  };
  const auto slope = [&](const int n, const double x) {
    return n / x * hankel(n, x) - hankel(n + 1, x);
  };
  Complex sum = 0;
  for (int n = 0; n < k + 25; ++n) {
    const double of_value =
        body == Body::penetrable ? contrast * slope(n, contrast * k).real() : body == Body::soft;
    const double of_slope =
        body == Body::penetrable ? hankel(n, contrast * k).real() : body == Body::hard;
    const Complex outgoing = of_value * hankel(n, k) - of_slope * slope(n, k);
    sum -= outgoing.real() / outgoing *
           (dim == 2 ? (n == 0 ? 1 : 2) * std::cos(n * angle)
                     : (2 * n + 1) * std::legendre(n, std::cos(angle)));
  }
  return sum * (dim == 2 ? std::polar(std::sqrt(2 / (M_PI * k)), -M_PI / 4) : -unit / k);
}

/// The body, a shell around it and the layer, each with cell faces on its rim.
template <int dim>
void match_mie(const Body body, const double k, const unsigned p, const double bound) {
  const double step = dim == 2 ? 0.25 : 0.5;
  MeshOnRanks<dim> mesh;
  Triangulation<dim> shells, core;
  GridGenerator::concentric_hyper_shells(shells, {}, 1, 1 + 2 * step, 2, 0, dim == 2 ? 4 : 6, true);
  if constexpr (dim == 2)
    dealii::GridTools::rotate(M_PI / 4, shells);
  GridGenerator::hyper_ball(core);
  if (body == Body::penetrable) {
    GridGenerator::merge_triangulations(core, shells, mesh, 1e-9);
    for (const auto &face : mesh.active_face_iterators())
      if (face->vertex(0).norm() > 0.99 &&
          std::abs(face->vertex(0).norm() - face->vertex(face->n_vertices() - 1).norm()) < 1e-9)
        face->set_all_manifold_ids(0);
    mesh.set_manifold(0, dealii::SphericalManifold<dim>());
  } else
    mesh.copy_triangulation(shells);

  Operator<dim, Complex> op;
  op.reaction = [&](const Point<dim> &x) { return -std::pow(x.norm() < 1 ? contrast * k : k, 2); };
  if (body == Body::hard)
    op.neumann = {0};
  Settings<dim> settings = by_method<dim>(p, Method::automatic);
  settings.estimate = dim == 2 ? Estimate::always : Estimate::never;
  const Solver<dim, Complex> solver(
      mesh, RadialLayer<dim>{{}, 1 + step, step, k, dim == 2 ? 1e-12 : 1e-8}.apply(op), settings);
  Load<dim, Complex> load;
  load.incident = {place<dim>(3, 4, 0), k};
  const auto u = solver.solve({load})[0];
  double error = 0;
  for (const double angle : {0., 1., 2., M_PI}) {
    const double turned = angle + std::atan2(4, 3);
    error = std::max(
        error, std::abs(u.far_field({place<dim>(std::cos(turned), std::sin(turned), 0)}, k)[0] -
                        mie<dim>(body, k, angle)));
  }
  EXPECT_LT(shown("far field", error / std::abs(mie<dim>(body, k, 0))), bound);
}

TEST(ScatteringOnRanks, DiscsMatchMiesSeries) {
  for (const Body body : {Body::soft, Body::hard, Body::penetrable})
    match_mie<2>(body, 20, 52, 1e-8);
}

TEST(Scattering, SpheresMatchMiesSeries) {
  for (const Body body : {Body::soft, Body::hard, Body::penetrable})
    match_mie<3>(body, 5, 20, 1e-6);
}

TEST(ScatteringOnRanks, ALopsidedLensIsReciprocalAndLosesNoEnergy) {
  const double k = 9;
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 6, -1.5, 1.5);
  Operator<2, Complex> op;
  op.reaction = [&](const Point<2> &x) {
    return -k * k * (1 + (1 + 2 * x[0]) * std::exp(-30 * x.square() - 20 * x[0] * x[1]));
  };
  const Solver<2, Complex> solver(mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, k}.apply(op),
                                  by_method<2>(22, Method::automatic));
  std::vector<Tensor<1, 2>> around;
  for (unsigned n = 0; n < 64; ++n)
    around.push_back(Point<2>(std::cos(M_PI * n / 32), std::sin(M_PI * n / 32)));
  std::vector<Load<2, Complex>> loads(2);
  loads[0].incident = {around[3], k};
  loads[1].incident = {around[20 + 32], k};
  const auto u = solver.solve(loads);
  const auto first = u[0].far_field(around, k), second = u[1].far_field(around, k);
  EXPECT_LT(std::abs(first[20] - second[3 + 32]), 1e-8);
  double power = 0;
  for (const Complex amplitude : first)
    power += M_PI / 32 * std::norm(amplitude);
  EXPECT_NEAR(power, -std::sqrt(8 * M_PI / k) * std::real(std::polar(1., M_PI / 4) * first[3]),
              1e-8);
  EXPECT_GT(power, 0.1);
  EXPECT_EQ(u[0].far_field(around, 9.01), first) << "a rounded wavenumber";
  loads[0].incident->wavenumber = 10;
  EXPECT_TRUE(refuses([&] { solver.solve(loads); }, "has 9."));
}

// A slab with twice the a and the same k passes 1 / (cos - 5i sin / 4) of the wave.
TEST(ScatteringOnRanks, TheLayersOwnMediumCarriesTheIncidentWave) {
  const double k = 4;
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {6, 1}, {-1, 0}, {2, 0.5}, true);
  Load<2, Complex> load;
  load.incident = {Point<2>(1, 0), k};
  const auto solve = [&](const double to, const double flow) {
    const auto a = [to](const Point<2> &x) { return x[0] > 0 && x[0] < to ? 2. : 1.; };
    Operator<2, Complex> op;
    op.diffusion = a;
    op.convection = Point<2>(flow, 0);
    op.reaction = [&](const Point<2> &x) { return -k * k * a(x); };
    op.neumann = {2, 3};
    return Solver<2, Complex>(mesh, MatchedLayer<2>{{0, 0}, {1, 0.5}, 1, k}.apply(op), {18})
        .solve({load})[0];
  };
  EXPECT_LT(std::abs(solve(1, 0).value({1, 0.2}) * (std::cos(k) - 1.25 * unit * std::sin(k)) - 1.),
            1e-8);
  EXPECT_LT(std::abs(solve(2, 0).value({1, 0.2}) - std::polar(2. / 3, k)), 1e-8);
  EXPECT_TRUE(refuses([&] { solve(1, 0.5); }, "one uniform medium"));
}

TEST(ScatteringOnRanks, AFarFieldIsThatOfTheLayersMedium) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 6, -1.5, 1.5);
  const Point<2> source(0.2, 0.1), up(0, 1);
  const auto far_field = [&](const Complex above, const Complex below) {
    Operator<2, Complex> op;
    op.reaction = [=](const Point<2> &x) { return -std::pow(x[1] > 0 ? above : below, 2); };
    const Solver<2, Complex> solver(mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, 10}.apply(op),
                                    {20});
    return solver.solve({{0, {}, {}, {{source}}}})[0].far_field({up}, 10)[0];
  };
  const Complex k(10, 0.04);
  EXPECT_LT(std::abs(far_field(k, k) -
                     std::exp(unit * (M_PI / 4 - k * (up * source))) / std::sqrt(8 * M_PI * k)),
            1e-9);
  const Complex with_echo = std::exp(-unit) - 0.01 / 20.01 * std::exp(unit);
  EXPECT_LT(
      std::abs(far_field(10, 10.01) - std::polar(1., M_PI / 4) * with_echo / std::sqrt(80 * M_PI)),
      1e-6);
}

template <int dim>
void follow_blochs_wave(const Method method, const NodeFamily family) {
  MeshOnRanks<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1, true);
  make_periodic(mesh, 0, 1);
  make_periodic(mesh, 2, 3);
  if (mesh.begin_active()->is_locally_owned())
    mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  Operator<dim, Complex> op;
  op.bloch = place<dim>(1.1, -0.7, 0);
  const auto wave = [&](const Point<dim> &x) {
    return std::exp(unit * (op.bloch * x + 2 * M_PI * x[0]));
  };
  const double square = (op.bloch + place<dim>(2 * M_PI, 0, 0)).norm_square();
  const auto u = Solver<dim, Complex>(mesh, op, by_method<dim>(15, method, family))
                     .solve([&](const Point<dim> &x) { return square * wave(x); }, wave);
  EXPECT_LT(u.relative_error(wave), 1e-9);
}

TEST(BlochOnRanks, ThePhaseCrossesPeriodicFaces) {
  follow_blochs_wave<2>(Method::direct, NodeFamily::chebyshev);
  follow_blochs_wave<2>(Method::direct, NodeFamily::legendre);
  follow_blochs_wave<2>(Method::two_grid, NodeFamily::legendre);
  follow_blochs_wave<3>(Method::two_grid, NodeFamily::legendre);
}

} // namespace
