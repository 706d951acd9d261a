#include "problems.h"
#include "refuses.h"

#include <steklov/finite_element.h>

#include <deal.II/fe/fe_q.h>

#include <boost/archive/text_iarchive.hpp>
#include <boost/archive/text_oarchive.hpp>

namespace steklov::tests {
namespace {

using Mesh = Triangulation<2>;

TEST(MeshLife, EveryChangeIsAnErrorAndNoCrash) {
  const std::vector<std::function<void(Mesh &, Mesh &)>> changes{
      [](Mesh &mesh, Mesh &) { const Mesh taker(std::move(mesh)); },
      [](Mesh &mesh, Mesh &other) { other = std::move(mesh); },
      [](Mesh &mesh, Mesh &other) { mesh = std::move(other); },
      [](Mesh &mesh, Mesh &other) { std::swap(mesh, other); },
      [](Mesh &mesh, Mesh &) { mesh.clear(); },
      [](Mesh &mesh, Mesh &other) { mesh.clear(), mesh.copy_triangulation(other); },
      [](Mesh &mesh, Mesh &other) {
        std::stringstream text;
        boost::archive::text_oarchive(text) << other;
        boost::archive::text_iarchive(text) >> mesh;
      }};
  for (const auto &change : changes)
    for (const unsigned n_other : {1, 3, 5}) {
      Mesh mesh, other;
      make_box(mesh, 3);
      make_box(other, n_other);
      const Solver<2> solver(mesh, {});
      const auto u = solver.solve(0., 1.);
      const Field<2> field = [&] {
        dealii::DoFHandler<2> dofs(mesh);
        dofs.distribute_dofs(dealii::FE_Q<2>(1));
        return as_field(dofs, dealii::Vector<double>(dofs.n_dofs()));
      }();
      change(mesh, other);
      EXPECT_TRUE(refuses([&] { solver.solve(0., 1.); }, "mesh has changed"));
      EXPECT_TRUE(refuses([&] { u.mapping(); }, "mesh has changed"));
      EXPECT_TRUE(refuses([&] { u.error_indicators(); }, "mesh has changed"));
      EXPECT_TRUE(refuses([&] { u.l2_norm(u.as_field()); }, "mesh has changed"));
      EXPECT_TRUE(refuses([&] { u.l2_norm(field); }, "mesh has changed"));
      EXPECT_NEAR(u.value({0.3, 0.4}) + u.integral(), 2, 1e-12);
      if (mesh.n_levels() > 0) {
        EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {}).solve(field, 0.); }, "mesh has changed"));
      }
    }
}

TEST(MeshLife, APeriodicMeshMayBeMovedBeforeTheBuild) {
  auto first = std::make_unique<Mesh>();
  make_box(*first, 3);
  make_periodic(*first, 0);
  const Mesh mesh(std::move(*first));
  first.reset();
  const auto exact = [](const Point<2> &x) {
    return std::sin(2 * M_PI * x[0]) * std::exp(2 * M_PI * x[1]);
  };
  EXPECT_LT(Solver<2>(mesh, {}, {16}).solve(0., exact).relative_error(exact), 1e-10);
}

template <int dim>
bool is_stale(const Triangulation<dim> &mesh) {
  Settings<dim> settings(4);
  settings.warning = [](const std::string &) {};
  settings.estimate = Estimate::never;
  return says(Solver<dim>(mesh, {}, settings).warnings(), {"do not fit its manifold"});
}

template <int dim>
void check_stale_ball() {
  const auto ball = [](const unsigned n_refinements, const auto &motion) {
    Triangulation<dim> mesh;
    dealii::GridGenerator::hyper_ball_balanced(mesh);
    mesh.refine_global(n_refinements);
    dealii::GridTools::transform(motion, mesh);
    return is_stale(mesh);
  };
  for (const unsigned n : {0, 4 - dim}) {
    EXPECT_TRUE(ball(n, [](Point<dim> x) { return x[0] *= 2, x; }));
    EXPECT_TRUE(ball(n, [](Point<dim> x) { return x[1] += 0.3, x; }));
    EXPECT_FALSE(ball(n, [](const Point<dim> &x) { return 3. * x; }));
    EXPECT_FALSE(ball(n, [](Point<dim> x) { // The vertices slide along the sphere.
      const double radius = x.norm();
      x[0] *= 1.2;
      return radius == 0 ? x : x * (radius / x.norm());
    }));
  }
}

TEST(StaleManifolds, GetAWarning) {
  check_stale_ball<2>();
  check_stale_ball<3>();
  Triangulation<3> cylinder;
  dealii::GridGenerator::cylinder(cylinder);
  cylinder.refine_global();
  EXPECT_FALSE(is_stale(cylinder));
  dealii::GridTools::transform([](Point<3> x) { return x[1] *= 1.5, x; }, cylinder);
  EXPECT_TRUE(is_stale(cylinder));
}

} // namespace
} // namespace steklov::tests
