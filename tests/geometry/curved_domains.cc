// The error must fall exponentially in p on curved cells.

#include "problems.h"

#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/manifold_lib.h>

namespace steklov::tests {
namespace {

/// Each step in `orders` must gain at least `factor`, and the last must reach `final_error`.
template <int dim, typename Exact>
void expect_exponential(const Triangulation<dim> &mesh, const double k, const Exact &exact,
                        Settings<dim> settings, const std::vector<unsigned> &orders,
                        const double factor, const double final_error) {
  double error = factor;
  for (const unsigned p : orders) {
    settings.nodes = p;
    const double next = helmholtz_error(mesh, k, exact, settings);
    EXPECT_LT(next, error / factor) << "p = " << p;
    error = next;
  }
  EXPECT_LT(error, final_error);
}

TEST(CurvedDomains, Disc) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  expect_exponential(mesh, 3, standing_wave<2>(3), {}, {7, 11, 15, 19}, 100, 1e-10);
}

TEST(CurvedDomains, Ball) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  expect_exponential(mesh, 2, standing_wave<3>(2), {}, {6, 10, 14}, 30, 1e-6);
}

TEST(CurvedDomains, Shell) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6);
  expect_exponential(mesh, 2, standing_wave<3>(2), {}, {6, 9, 12}, 15, 1e-5);
}

TEST(CurvedDomains, LocallyRefinedBall) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  refine_where(mesh, [](const auto &cell) { return cell->center()[0] > 0.2; });
  expect_exponential(mesh, 2, standing_wave<3>(2), {}, {7, 10, 13}, 15, 1e-6);
}

TEST(CurvedDomains, LocallyRefinedShell) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6);
  refine_where(mesh, [](const auto &cell) { return cell->center()[2] > 0.2; });
  expect_exponential(mesh, 2, standing_wave<3>(2), {}, {6, 9, 12}, 15, 1e-5);
}

TEST(CurvedDomains, PeriodicAnnulus) {
  Triangulation<3> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {1, 8, 1}, {1, 0, 0}, {2, 2 * M_PI, 1},
                                                    true);
  make_periodic(mesh, 1);
  Settings<3> settings;
  settings.map = [](const Point<3> &x) {
    return Point<3>(x[0] * std::cos(x[1]), x[0] * std::sin(x[1]), x[2]);
  };
  expect_exponential(mesh, 2, standing_wave<3>(2), settings, {6, 9, 12}, 50, 1e-7);
}

TEST(CurvedDomains, WavyBox) {
  Triangulation<3> mesh;
  make_second_paper_box(mesh, 2);
  Settings<3> settings;
  settings.map = wavy;
  expect_exponential(mesh, 4, green(4), settings, {7, 10, 13, 16}, 8, 1e-6);
}

/// The same map as a manifold, with no derivative.
class WavyManifold : public dealii::ChartManifold<2> {
public:
  Point<2> push_forward(const Point<2> &x) const override { return {x[0], x[1] / stretch(x)}; }
  Point<2> pull_back(const Point<2> &x) const override { return {x[0], x[1] * stretch(x)}; }
  std::unique_ptr<dealii::Manifold<2>> clone() const override {
    return std::make_unique<WavyManifold>();
  }

private:
  static double stretch(const Point<2> &x) { return 1 - std::sin(6 * x[0]) / 4; }
};

TEST(CurvedDomains, ParameterMapAsAManifold) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  dealii::GridTools::transform([](const Point<2> &x) { return WavyManifold().push_forward(x); },
                               mesh);
  mesh.set_all_manifold_ids(0);
  mesh.set_manifold(0, WavyManifold());
  mesh.refine_global();
  refine_where(mesh, [](const auto &cell) { return cell->center()[1] > 0.7; });
  expect_exponential(mesh, 3, standing_wave<2>(3), {}, {6, 10, 14}, 100, 1e-8);
}

TEST(CurvedDomains, MirroringMap) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  Settings<2> settings(12);
  settings.map = [](const Point<2> &x) { return Point<2>(x[1] + 0.3 * x[0], x[0]); };
  EXPECT_LT(helmholtz_error(mesh, 3, standing_wave<2>(3), settings), 1e-10);
}

// The domain is the mapping's: its area is that of the piecewise parabolic disc, not pi.
TEST(CurvedDomains, GivenMapping) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  const dealii::MappingQ<2> mapping(2);
  Settings<2> settings(16);
  settings.mapping = &mapping;
  EXPECT_LT(helmholtz_error(mesh, 3, standing_wave<2>(3), settings), 1e-8);
  const double area = 2 + 4 * (2. / 3) * std::sqrt(2.) * (1 - std::sqrt(0.5));
  EXPECT_NEAR(Solver<2>(mesh, {}, settings).solve(0, 1).integral(), area, 1e-11);
  EXPECT_NEAR(Solver<2>(mesh, {}, {16}).solve(0, 1).integral(), M_PI, 1e-11);
}

TEST(CurvedDomains, MismatchOfAMappingIsReported) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6);
  mesh.refine_global();
  refine_where(mesh, [](const auto &cell) { return cell->center().norm() > 0.75; });
  const dealii::MappingQ<2> mapping(2);
  Settings<2> settings;
  settings.mapping = &mapping;
  settings.warning = [](const std::string &) {};
  EXPECT_TRUE(says(Solver<2>(mesh, {}, settings).warnings(), {"mismatch"}));
}

TEST(CurvedDomains, NeumannAndRobinOnCurvedFaces) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6, true);
  const double k = 2;
  const auto exact = standing_wave<3>(k);
  const auto alpha = [](const Point<3> &x) { return 2 + x[0]; };
  const auto flux = [&](const Site<3> &site) {
    return k * (oblique<3>() * site.normal) * std::cos(k * (oblique<3>() * site.point) + 0.4);
  };
  const auto mixed = [&](const Site<3> &s) { return flux(s) + alpha(s.point) * exact(s.point); };
  Operator<3> op = helmholtz<3>(k);
  op.neumann = {0};
  op.robin[1] = alpha;
  const auto error = [&](const unsigned p) {
    return Solver<3>(mesh, op, {p}).solve(0, {{0, flux}, {1, mixed}}).relative_error(exact);
  };
  const double fine = error(12);
  EXPECT_LT(fine, 1e-4);
  EXPECT_LT(fine, error(8) / 30);
}

} // namespace
} // namespace steklov::tests
