#include "common.h"

#include <steklov/adaptivity.h>
#include <steklov/matched_layer.h>
#include <steklov/mesh.h>

namespace {

constexpr Complex i(0, 1);

template <int dim>
Complex green(const double k, const double r) {
  return dim == 3 ? std::exp(i * k * r) / (4 * M_PI * r)
                  : i / 4. * Complex(std::cyl_bessel_j(0, k * r), std::cyl_neumann(0, k * r));
}

/// In a cell, on a face and at a vertex of cells of width 1/4.
template <int dim>
void match_free_space(const unsigned p, const Method method,
                      const NodeFamily family = NodeFamily::legendre) {
  const double k = 8;
  MeshOnRanks<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 8, -1, 1);
  Operator<dim, Complex> op;
  op.reaction = -k * k;
  Settings<dim> settings = by_method<dim>(p, method, family);
  settings.estimate = dim == 2 ? Estimate::always : Estimate::never;
  const Solver<dim, Complex> solver(mesh, op, settings);
  for (const Point<dim> &source :
       {place<dim>(0.11, -0.07, 0.2), place<dim>(0.25, 0.1, 0.1), Point<dim>()}) {
    const auto exact = [&](const Point<dim> &x) {
      return 2. * i * green<dim>(k, x.distance(source));
    };
    const auto u = solver.solve({{0, exact, {}, {{source, 2. * i}}}})[0];
    for (const double distance : {0.025, 0.3, 0.6}) {
      const Point<dim> x = source + distance * place<dim>(-0.6, 0.8, 0);
      EXPECT_LT(std::abs(u.value(x) / exact(x) - 1.), 1e-8) << source << ", " << distance;
    }
    EXPECT_LT(u.report().estimated_error.value_or(0), 1e-7);
    EXPECT_TRUE(refuses([&] { u.value(source); }, "infinite"));
  }
}

TEST(PointSourceOnRanks, MatchesTheFreeSpaceFieldNearAndFar) {
  match_free_space<2>(13, Method::direct);
  match_free_space<2>(13, Method::two_grid);
  match_free_space<2>(15, Method::direct, NodeFamily::chebyshev);
  match_free_space<3>(12, Method::two_grid);
}

TEST(PointSourceOnRanks, HasImagesInWalls) {
  const double k = 5;
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 6, 0, 1.5, true);
  Operator<2> op;
  op.diffusion = 2;
  op.reaction = -2 * k * k;
  op.neumann = {2};
  const Solver<2> solver(mesh, op, by_method<2>(13, Method::automatic));
  for (const Point<2> &s : {Point<2>(0.7, 0), Point<2>(0.5, 0), Point<2>(0.01, 0.002)}) {
    const auto exact = [&](const Point<2> &x) {
      double sum = 0;
      for (const double side : {1, -1})
        for (const double up : {1, -1})
          sum += side * green<2>(k, x.distance({side * s[0], up * s[1]})).real() / 2;
      return sum;
    };
    const auto u = solver.solve({{0, {{0, 0.}, {1, exact}, {2, 0.}, {3, exact}}, {}, {{s}}}})[0];
    for (const Point<2> &x : {s + Point<2>(0.02, 0.015), Point<2>(1, 1)})
      EXPECT_NEAR(u.value(x), exact(x), 1e-9) << s << ", " << u.report().n_rough_cells;
    const double flux =
        u.boundary_flux(0) + u.boundary_flux(1) + u.boundary_flux(2) + u.boundary_flux(3);
    EXPECT_NEAR(flux + 2 * k * k * u.integral(), -1, 1e-7);
  }
}

/// With a = s^2 and c = s (Lap s) - k^2 a, the field is the free one over s there and at the
/// source.
template <int dim>
void converge_in_a_smooth_medium(const unsigned p, const double bound) {
  const double k = 6;
  const auto s = [](const Point<dim> &x) { return std::exp(0.5 * x[0]); };
  MeshOnRanks<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 8, -1, 1);
  Operator<dim, Complex> op;
  op.diffusion = [&](const Point<dim> &x) { return s(x) * s(x); };
  op.reaction = [&](const Point<dim> &x) { return (-0.25 - k * k) * s(x) * s(x); };
  const Solver<dim, Complex> solver(mesh, op, by_method<dim>(p, Method::automatic));
  for (const Point<dim> &source : {place<dim>(0.11, -0.07, 0.2), Point<dim>()}) {
    const auto exact = [&](const Point<dim> &x) {
      return green<dim>(k, x.distance(source)) / (s(x) * s(source));
    };
    const auto u = solver.solve({{0, exact, {}, {{source}}}})[0];
    const Point<dim> x = source + place<dim>(-0.36, 0.48, 0);
    EXPECT_LT(shown("error", std::abs(u.value(x) / exact(x) - 1.)), bound);
    EXPECT_EQ(u.report().n_rough_cells, 0U);
    const Point<dim> near = source + place<dim>(0.03, 0.04, 0);
    EXPECT_LT(shown("beside it", std::abs(u.value(near) / exact(near) - 1.)), 1e-3);
  }
}

TEST(PointSourceOnRanks, ConvergesInASmoothMedium) {
  converge_in_a_smooth_medium<2>(16, 1e-8);
  converge_in_a_smooth_medium<3>(10, 1e-4);
}

// Both are integrals over faces of the very cell that holds the source.
TEST(PointSourceOnRanks, KeepsFluxesAndFarFieldsBesideIt) {
  MeshOnRanks<3> room;
  GridGenerator::subdivided_hyper_cube(room, 2, 0, 1, true);
  Operator<3> layered;
  layered.diffusion = [](const Point<3> &x) { return std::exp(x[0]); };
  layered.neumann = {2, 3, 4, 5};
  const auto u = Solver<3>(room, layered, {10}).solve({{0, {}, {}, {{{0.97, 0.3, 0.}}}}})[0];
  const double share = std::expm1(-0.97) / std::expm1(-1.); // By reciprocity.
  EXPECT_NEAR(u.boundary_flux(1), -share, 1e-10);
  EXPECT_NEAR((3. * u - u).boundary_flux(1), -2 * share, 1e-10);
  EXPECT_NEAR(u.boundary_flux(4), 0, 1e-10);

  const double k = 12;
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 6, -1.5, 1.5);
  Operator<2, Complex> op;
  op.reaction = -k * k;
  op = MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, k}.apply(op);
  const Tensor<1, 2> direction({0.6, -0.8});
  for (const Point<2> &source : {Point<2>(0.97, 0.1), Point<2>(1, -1)}) {
    const auto wave = Solver<2, Complex>(mesh, op, {22}).solve({{0, {}, {}, {{source}}}})[0];
    if (source[0] == 1) // A source on the layer's face is spread.
      EXPECT_GT(wave.report().n_rough_cells, 0U);
    else
      EXPECT_LT(std::abs(wave.value(source + Point<2>(-0.03, 0.04)) / green<2>(k, 0.05) - 1.),
                1e-7);
    const Complex exact =
        std::polar(1 / std::sqrt(8 * M_PI * k), M_PI / 4 - k * (direction * source));
    EXPECT_LT(shown("far field", std::abs(wave.far_field({direction}, k)[0] / exact - 1.)), 1e-7);
  }
}

TEST(PointSource, AdaptivityDoesNotChaseIt) {
  for (const double slope : {0., 0.3}) {
    Triangulation<2> mesh = cube_mesh<2>(4);
    Operator<2> op;
    op.reaction = [&](const Point<2> &x) { return -30 * (1 + slope * x[0]); };
    op.neumann = {0, 1, 2, 3};
    const auto result = solve_adaptively(mesh, op, Load<2>{0, {}, {}, {{{0.43, 0.61}}}}, {1e-8});
    EXPECT_TRUE(result.converged);
    EXPECT_LE(mesh.n_levels(), slope == 0 ? 3U : 4U);
  }
}

TEST(PointSourceOnRanks, RecordsWhatWholeSolutionsGive) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 12, -1.5, 1.5);
  Operator<2, Complex> op;
  op.reaction = [](const Point<2> &x) { return x[1] < 0 ? -100 : -200; };
  const Solver<2, Complex> solver(mesh,
                                  MatchedLayer<2>{{-1.25, -1.25}, {1.25, 1.25}, 0.25, 10}.apply(op),
                                  by_method<2>(16, Method::direct));
  std::vector<Load<2, Complex>> loads(40);
  for (unsigned s = 0; s < loads.size(); ++s)
    loads[s].points = {{{-1 + 0.05 * s, 0.8}}};
  const std::vector<Point<2>> receivers{{0.3, -0.9},
                                        loads[3].points[0].position + Point<2>(0, 0.01)};
  const auto values = solver.record(loads, receivers);
  for (const unsigned s : {0, 3, 39})
    for (unsigned r = 0; r < 2; ++r)
      EXPECT_LT(std::abs(values[s][r] - solver.solve({loads[s]})[0].value(receivers[r])), 1e-12);
  const auto back = solver.record({{0, {}, {}, {{receivers[0]}}}}, {loads[39].points[0].position});
  EXPECT_LT(std::abs(back[0][0] / values[39][0] - 1.), 1e-8) << "reciprocity";
  EXPECT_TRUE(refuses([&] { solver.solve({{0, {}, {}, {{{2, 0}}}}}); }, "outside"));
  EXPECT_TRUE(refuses([&] { solver.solve({{0, {}, {}, {{{1.4, 0}}}}}); }, "in the matched layer"));
}

/// The field of -Lap u + kappa^2 u is a quickly converging sum over the source's images.
template <int dim>
void sum_periodic_images(const unsigned cells, const unsigned p, const bool hangs) {
  const double kappa = 6;
  MeshOnRanks<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, cells, 0, 1, true);
  for (unsigned a = 0; a < dim; ++a)
    make_periodic(mesh, 2 * a, 2 * a + 1);
  if (hangs && mesh.begin_active()->is_locally_owned())
    mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  Operator<dim, Complex> op;
  op.reaction = kappa * kappa;
  op.bloch = place<dim>(1.1, -0.7, 0.4);
  const Solver<dim, Complex> solver(mesh, op, by_method<dim>(p, Method::automatic));
  std::mt19937 random(cells);
  for (const Point<dim> &source :
       {Point<dim>(), place<dim>(1, 0.5 / cells, 0.5 / cells),
        place<dim>(0.999, std::uniform_real_distribution<>()(random), 0.01)}) {
    const auto u = solver.solve({{0, {}, {}, {{source}}}})[0];
    EXPECT_EQ(u.report().n_rough_cells, 0U);
    for (const Point<dim> &x : {place<dim>(0.02, 0.01, 0.98), place<dim>(0.6, 0.4, 0.5)}) {
      Complex exact = 0;
      for (unsigned n = 0; n < (dim == 2 ? 121U : 1331U); ++n) {
        const auto index = [n](const unsigned step) { return int(n / step % 11) - 5; };
        const Point<dim> shift = place<dim>(index(1), index(11), index(121));
        const double r = x.distance(source + shift);
        exact += std::polar(1., op.bloch * shift) *
                 (dim == 2 ? std::cyl_bessel_k(0, kappa * r) : std::exp(-kappa * r) / (2 * r));
      }
      EXPECT_LT(std::abs(u.value(x) - exact / (2 * M_PI)), 1e-9) << source << " at " << x;
    }
  }
}

TEST(PointSourceOnRanks, HasImagesAcrossPeriodicFaces) {
  sum_periodic_images<2>(2, 16, false);
  sum_periodic_images<2>(4, 16, true);
  sum_periodic_images<2>(9, 12, false);
  sum_periodic_images<3>(2, 14, false);
}

// The images of a grating's sources lie beyond the planes of its slanted walls.
TEST(PointSourceOnRanks, IsReciprocalOverRandomGrooves) {
  std::mt19937 random(4);
  const auto any = [&] { return std::uniform_real_distribution<>()(random); };
  for (unsigned trial = 0; trial < 6; ++trial) {
    MeshOnRanks<2> mesh;
    GridGenerator::subdivided_hyper_rectangle(mesh, {2, 4}, {0, 0}, {1, 2}, true);
    make_periodic(mesh, 0, 1);
    const double slope = 0.4 + any();
    const auto map = [slope](const Point<2> &x) {
      return Point<2>(x[0], x[1] + slope * std::abs(x[0] - 0.5));
    };
    Operator<2> op;
    op.reaction = 3;
    if (trial % 2 == 0)
      op.neumann = {2};
    Settings<2> settings(16);
    settings.map = map;
    settings.estimate = Estimate::never;
    const Point<2> low = map({0.1 + 0.2 * any(), 0.05 + 0.1 * any()}), high = map({any(), 1.7});
    const auto values =
        Solver<2>(mesh, op, settings).solve({{0, {}, {}, {{low}}}, {0, {}, {}, {{high}}}});
    EXPECT_NEAR(values[0].value(high) / values[1].value(low), 1, 1e-2) << trial;
  }
}

TEST(PointSource, ThatCancelLeaveNothing) {
  const Triangulation<2> mesh = cube_mesh<2>(2);
  const Solver<2> solver(mesh, {}, by_method<2>(8, Method::direct));
  const Point<2> x(0.3, 0.4);
  EXPECT_NEAR(solver.solve({{0, 2., {}, {{x, 1.}, {x, -1.}}}})[0].value(x), 2, 1e-13);
}

} // namespace
