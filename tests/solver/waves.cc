// Complex problems, resonant leaves, and problems that are singular themselves.

#include "problems.h"

namespace steklov::tests {
namespace {

constexpr Complex i(0, 1);

template <int dim>
double impedance_error(const Triangulation<dim> &mesh, const double k,
                       const Settings<dim> &settings) {
  const auto wave = [&](const Point<dim> &x) { return std::exp(i * k * (oblique<dim>() * x)); };
  Operator<dim, Complex> op = helmholtz<dim, Complex>(k);
  for (const auto id : mesh.get_boundary_ids())
    op.robin[id] = -i * k;
  const Solver<dim, Complex> solver(mesh, op, settings);
  EXPECT_TRUE(solver.warnings().empty());
  const auto data = [&](const Site<dim> &site) {
    return i * k * (oblique<dim>() * site.normal - 1) * wave(site.point);
  };
  return solver.solve(0, data).relative_error(wave);
}

template <int dim>
void check_resonant_leaves() {
  Triangulation<dim> mesh;
  make_box(mesh, 2);
  for (const double offset : {0., 1e-12, 1e-8, 1e-4})
    EXPECT_LT(impedance_error(mesh, 2 * M_PI * std::sqrt(dim) * (1 + offset), {16}), 1e-8)
        << offset;
}

TEST(Waves, ResonantSquares) {
  check_resonant_leaves<2>();
}

TEST(Waves, ResonantCubes) {
  check_resonant_leaves<3>();
}

TEST(Waves, SweepThroughMultipleEigenvalues) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre})
    for (const double eigenvalue : {5., 8., 50.}) // 50 = 1 + 49 = 25 + 25 = 49 + 1.
      for (const double offset : {0., 1e-14, -1e-10, 1e-7, -1e-6, 1e-5, -1e-4, 1e-3})
        EXPECT_LT(
            impedance_error(mesh, 2 * M_PI * std::sqrt(eigenvalue) * (1 + offset), {36, family}),
            1e-10)
            << eigenvalue << ", " << offset;
}

// The leaves are squares, but the domain is not a whole number of them, so it is not resonant.
TEST(Waves, ResonantLeavesInARealProblem) {
  Triangulation<2> mesh;
  const std::vector<std::vector<double>> widths{{0.5, 0.5, 0.31}, {0.5, 0.5, 0.17}};
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, widths, Point<2>(), Point<2>(1.31, 1.17));
  const double k = 2 * M_PI * std::sqrt(2.);
  const auto exact = [](const Point<2> &x) { return std::exp(x[0]) * std::cos(2 * x[1]); };
  const auto source = [&](const Point<2> &x) { return (3 - k * k) * exact(x); };
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre}) {
    const Solver<2> solver(mesh, helmholtz<2>(k), {18, family});
    EXPECT_EQ(solver.statistics().n_interface_unknowns, 12 * 16 + 4);
    EXPECT_LT(solver.solve(source, exact).relative_error(exact), 1e-11);
  }
}

// A rhombus of two equilateral triangles has their eigenvalues, 16 pi^2 / 3 the first for a side
// of 1.
TEST(Waves, ResonantLeafWithCrossTerms) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  dealii::GridTools::transform(
      [](const Point<2> &x) { return Point<2>(2 * x[0] + x[1], std::sqrt(3.) * x[1]); }, mesh);
  const double k = 4 * M_PI / std::sqrt(3.);
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre}) {
    const auto n_unknowns = [&](const double wavenumber) {
      auto op = helmholtz<2, Complex>(wavenumber);
      op.robin[0] = -i;
      return Solver<2, Complex>(mesh, op, {20, family}).statistics().n_interface_unknowns;
    };
    EXPECT_EQ(n_unknowns(k), n_unknowns(0.9 * k) + 4) << "Each leaf gets a pin.";
    EXPECT_LT(impedance_error(mesh, k, {20, family}), 1e-10);
  }
}

TEST(Waves, ComplexCoefficients) {
  Triangulation<3> mesh;
  make_box(mesh, 2);
  const Tensor<1, 3> d = oblique<3>();
  const auto exact = [&](const Point<3> &x) { return std::exp(2. * i * (d * x)); };
  const auto a = [](const Point<3> &x) { return 1. + 0.5 * i * x[0]; };
  const Complex b = 0.3 - i, c = -4. + 2. * i;
  Operator<3, Complex> op;
  op.diffusion = a;
  op.convection = b * d;
  op.reaction = c;
  const auto source = [&](const Point<3> &x) {
    return (4. * a(x) + d[0] + 2. * i * b + c) * exact(x);
  };
  EXPECT_LT((Solver<3, Complex>(mesh, op, {11}).solve(source, exact).relative_error(exact)), 1e-10);
}

std::vector<std::string> warnings_at(const double k, const unsigned cells, const unsigned p) {
  Triangulation<2> mesh;
  make_box(mesh, cells);
  Settings<2> settings(p);
  std::vector<std::string> heard;
  settings.warning = [&](const std::string &message) { heard.push_back(message); };
  const Solver<2> solver(mesh, helmholtz<2>(k), settings);
  EXPECT_EQ(solver.warnings(), heard);
  solver.solve(0., standing_wave<2>(k));
  return heard;
}

TEST(Waves, ResonanceOfTheDomainIsAnError) {
  for (const unsigned cells : {1, 2, 3})
    for (const double eigenvalue : {2., 5., 8.})
      EXPECT_TRUE(says(error_of([&] { warnings_at(M_PI * std::sqrt(eigenvalue), cells, 16); }),
                       {"singular", "resonance"}))
          << cells << ", " << eigenvalue;
}

TEST(Waves, ResonanceHiddenByALowOrderIsNeverSilent) {
  for (unsigned p = 6; p < 16; ++p) {
    std::vector<std::string> said;
    const std::string error = error_of([&] { said = warnings_at(M_PI * std::sqrt(2.), 3, p); });
    said.push_back(error);
    EXPECT_TRUE(says(said, {"resonance"})) << p;
  }
}

TEST(Waves, NearResonanceWarns) {
  EXPECT_TRUE(says(warnings_at(M_PI * std::sqrt(2.) * (1 + 1e-8), 3, 16), {"nearly singular"}));
  EXPECT_TRUE(warnings_at(M_PI * std::sqrt(2.) * 1.001, 3, 16).empty());
}

TEST(Waves, TooFewNodesAWavelengthWarn) {
  EXPECT_TRUE(says(warnings_at(60, 3, 10), {"3.1 nodes a wavelength"}));
  EXPECT_TRUE(warnings_at(60, 8, 16).empty());
}

TEST(Waves, APartThatFloatsIsAnError) {
  Triangulation<2> fixed, floating, both;
  dealii::GridGenerator::subdivided_hyper_cube(fixed, 2, 0, 1);
  dealii::GridGenerator::subdivided_hyper_cube(floating, 2, 2, 3);
  dealii::GridGenerator::merge_triangulations(fixed, floating, both);
  for (const auto &face : both.active_face_iterators())
    if (face->at_boundary() && face->center()[0] > 1.5)
      face->set_boundary_id(1);
  Operator<2> op;
  op.neumann = {1};
  EXPECT_TRUE(says(error_of([&] { Solver<2>(both, op); }), {"singular"}));
}

} // namespace
} // namespace steklov::tests
