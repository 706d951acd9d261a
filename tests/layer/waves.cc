#include "common.h"

#include <steklov/matched_layer.h>

namespace {

constexpr Complex imaginary(0, 1);

Complex hankel(const double n, const double x) {
  return {std::cyl_bessel_j(n, x), std::cyl_neumann(n, x)};
}

Complex spherical_hankel(const unsigned n, const double x) {
  return {std::sph_bessel(n, x), std::sph_neumann(n, x)};
}

/// The largest error at seeded points of [from, to]^dim outside a ball, over the largest value.
template <int dim, typename Exact>
double sampled_error(const Solution<dim, Complex> &u, const Exact &exact, const double from,
                     const double to, const double radius) {
  std::mt19937 random(1);
  double error = 0, size = 0;
  for (unsigned i = 0; i < 400; ++i) {
    Point<dim> x;
    for (unsigned j = 0; j < dim; ++j)
      x[j] = from + (to - from) * double(random()) / double(std::mt19937::max());
    if (x.norm() > radius) {
      error = std::max(error, std::abs(u.value(x) - exact(x)));
      size = std::max(size, std::abs(exact(x)));
    }
  }
  return shown("error", error / size);
}

/// Around a disc of radius 0.5: the box [-1, 1]^2 and a layer of 0.5, with `data` on the disc.
template <typename Data>
Solution<2, Complex> radiate(const Operator<2, Complex> &op, const MatchedLayer<2> &layer,
                             const Data &data, const unsigned p) {
  Triangulation<2> mesh;
  GridGenerator::plate_with_a_hole(mesh, 0.5, 1, 0.5, 0.5, 0.5, 0.5);
  mesh.refine_global();
  return Solver<2, Complex>(mesh, layer.apply(op), {p}).solve(0., [&](const Point<2> &x) {
    return x.norm() < 1 ? data(x) : 0;
  });
}

TEST(Waves, SoundSoftDiscInAMatchedLayer) {
  const double k = 20;
  std::vector<Complex> series;
  for (int n = 0; n < 40; ++n)
    series.push_back((n == 0 ? -1. : -2.) * std::pow(imaginary, n) * std::cyl_bessel_j(n, k / 2) /
                     hankel(n, k / 2));
  const auto exact = [&](const Point<2> &x) {
    Complex sum = 0;
    for (unsigned n = 0; n < series.size(); ++n)
      sum += series[n] * hankel(n, k * x.norm()) * std::cos(n * std::atan2(x[1], x[0]));
    return sum;
  };
  const auto data = [k](const Point<2> &x) { return -std::exp(imaginary * k * x[0]); };
  const auto error = [&](const double reflection) {
    const MatchedLayer<2> layer{{-1, -1}, {1, 1}, 0.5, k, reflection};
    return sampled_error(radiate({1., {}, -k * k}, layer, data, 18), exact, -1, 1, 0.5);
  };
  EXPECT_LT(error(1e-10), 1e-7);
  EXPECT_NEAR(std::log10(error(1e-4)), -4, 1);
}

TEST(Waves, LayerForATensorAndConvection) {
  // With b = 2 a w, u exp(-w . x) solves Helmholtz's equation in the metric of a.
  const Tensor<2, 2> a({{1.2, 0.15}, {0.15, 0.9}});
  const Tensor<1, 2> w({0.3, -0.2});
  const double k = 10;
  const auto exact = [&](const Point<2> &x) {
    return std::exp(w * x) * hankel(0, k * std::sqrt(x * (invert(a) * x)));
  };
  const Operator<2, Complex> op{a, 2. * a * w, -k * k - w * a * w};
  EXPECT_LT(sampled_error(radiate(op, {{-1, -1}, {1, 1}, 0.5, k}, exact, 16), exact, -1, 1, 0.5),
            1e-7);
}

TEST(Waves, LayerAtTheEndOfAGuideWithRobinWalls) {
  const double k = 8, across = 1, along = std::sqrt(k * k - across * across);
  const auto mode = [=](const Point<2> &x) {
    return std::cos(across * x[1]) * std::exp(imaginary * along * x[0]);
  };
  const Operator<2, Complex> op{1., {}, -k * k, {2}, {{3, across * std::tan(across)}}};
  const auto mesh = cube_mesh<2>(4);
  const Solver<2, Complex> solver(mesh, MatchedLayer<2>{{0, 0}, {0.75, 1}, 0.25, k}.apply(op),
                                  {20});
  EXPECT_LT(
      sampled_error(solver.solve(0., {{0, mode}, {1, 0.}, {2, 0.}, {3, 0.}}), mode, 0, 0.75, 0),
      1e-8);
}

TEST(Waves, PointSourceInAMatchedLayerIn3D) {
  // An octant, less the cell that holds the source.
  const auto whole = cube_mesh<3>(3, 0, 1.5);
  Triangulation<3> mesh;
  GridGenerator::create_triangulation_with_removed_cells(whole, {whole.begin_active()}, mesh);
  for (const auto &face : mesh.active_face_iterators())
    if (const Point<3> x = face->center(); face->at_boundary())
      face->set_boundary_id(x[0] * x[1] * x[2] < 1e-12 ? 1 : 0);
  const double k = 6;
  const auto exact = [k](const Point<3> &x) { return spherical_hankel(0, k * x.norm()); };
  const MatchedLayer<3> layer{{-1, -1, -1}, {1, 1, 1}, 0.5, k, 1e-6};
  const Solver<3, Complex> solver(mesh, layer.apply({1., {}, -k * k, {1}}),
                                  {12, NodeFamily::legendre});
  const auto data = [&](const Point<3> &x) { return x.norm() < 1 ? exact(x) : 0; };
  EXPECT_LT(sampled_error(solver.solve(0., {{0, data}, {1, 0.}}), exact, 0, 1, 0.87), 1e-5);
}

TEST(Waves, SoundSoftSphereWithImpedanceData) {
  const double k = 3, inner = 0.5, outer = 0.8;
  std::vector<Complex> series;
  for (unsigned n = 0; n < 16; ++n)
    series.push_back(-(2. * n + 1) * std::pow(imaginary, n) * std::sph_bessel(n, k * inner) /
                     spherical_hankel(n, k * inner));
  const auto sum = [&](const Point<3> &x, const auto &radial) {
    Complex total = 0;
    for (unsigned n = 0; n < series.size(); ++n)
      total += series[n] * radial(n, k * x.norm()) * std::legendre(n, x[2] / x.norm());
    return total;
  };
  const auto impedance = [&](const Point<3> &x) {
    return k * sum(x, [](const unsigned n, const double s) {
             return (n / s - imaginary) * spherical_hankel(n, s) - spherical_hankel(n + 1, s);
           });
  };
  const auto incoming = [k](const Point<3> &x) { return -std::exp(imaginary * k * x[2]); };

  Triangulation<3> mesh;
  GridGenerator::hyper_shell(mesh, {}, inner, outer, 6, true);
  const Solver<3, Complex> solver(mesh, {1., {}, -k * k, {}, {{1, -imaginary * k}}},
                                  {14, NodeFamily::legendre});
  const auto u = solver.solve(0., {{0, incoming}, {1, impedance}});
  EXPECT_LT(
      shown("error", u.relative_error([&](const Point<3> &x) { return sum(x, spherical_hankel); })),
      1e-6);
}

TEST(Waves, ALayerThatDoesNotFitIsRefused) {
  const auto mesh = cube_mesh<2>(4, -1, 1);
  const auto refused = [&](const std::string &words, const MatchedLayer<2> &layer) {
    return refuses([&] { Solver<2, Complex>(mesh, layer.apply({1., {}, -25.}), {4}); }, words);
  };
  const Point<2> lower(-0.5, -0.5), upper(0.5, 0.5);
  EXPECT_TRUE(refused("empty", {upper, lower, 0.5, 5}));
  EXPECT_TRUE(refused("thickness", {lower, upper, 0, 5}));
  EXPECT_TRUE(refused("wavenumber", {lower, upper, 0.5, std::nan("")}));
  EXPECT_TRUE(refused("reflection", {lower, upper, 0.5, 5, 1}));
  EXPECT_TRUE(refused("cuts through", {lower, {0.5, 0.6}, 0.4, 5}));
  EXPECT_TRUE(refused("the mesh ends 0.5 from", {lower, upper, 0.7, 5}));
  EXPECT_FALSE(refused("layer", {lower, upper, 0.5, 5}));
}

} // namespace
