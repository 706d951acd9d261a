// Components of an FESystem.

#include "problems.h"
#include "refuses.h"

#include <steklov/finite_element.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace steklov::tests {
namespace {

template <int dim>
void check_components() {
  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  make_box(mesh, 2);
  refine_where(mesh, [](const auto &cell) { return cell->center().norm() < 0.5; });
  const auto real = [](const Point<dim> &x) { return x[0] * x[1]; };
  const auto imaginary = [](const Point<dim> &x) { return x[0] * x[0] - x[1] * x[1]; };
  const auto exact = [&](const Point<dim> &x) { return Complex(real(x), imaginary(x)); };
  const auto z = Solver<dim, Complex>(mesh, {}, {6}).solve(0., exact);
  const auto u = Solver<dim>(mesh, {}, {6}).solve(0., real);

  const dealii::FESystem<dim> pair(dealii::FE_Q<dim>(2), 2);
  dealii::DoFHandler<dim> dofs(mesh);
  dofs.distribute_dofs(pair);
  dealii::LinearAlgebra::distributed::Vector<double> parts(dofs.locally_owned_dofs(),
                                                           MPI_COMM_WORLD);
  interpolate(z, dofs, parts);
  EXPECT_LT(z.l2_norm(as_complex_field(dofs, parts)), 1e-13);
  EXPECT_LT(u.l2_norm(as_field(dofs, parts, 0)), 1e-13);
  EXPECT_NEAR(u.integral_of(as_field(dofs, parts, 1)), 0, 1e-13);

  // Numbered by component, a rank's unknowns are not consecutive.
  dofs.distribute_dofs(dealii::FESystem<dim>(dealii::FE_DGP<dim>(2), 1, pair, 2));
  dealii::DoFRenumbering::component_wise(dofs);
  dealii::Vector<double> all(dofs.n_dofs());
  all = 7;
  interpolate(z, dofs, all, 2);
  interpolate(2 * u, dofs, all, 0);
  EXPECT_LT(z.l2_norm(as_complex_field(dofs, all, 2)), 1e-13);
  EXPECT_LT((2 * u).l2_norm(as_field(dofs, all, 0)), 1e-13);
  for (const unsigned untouched : {1, 4})
    EXPECT_NEAR(u.integral_of(as_field(dofs, all, untouched)), 7, 1e-12);
  EXPECT_TRUE(refuses([&] { interpolate(z, dofs, all, 4); }, "takes two"));
  EXPECT_TRUE(refuses([&] { as_field(dofs, all, 5); }, "has 5 components"));
  EXPECT_TRUE(refuses([&] { as_field(dofs, all); }, "Name the component"));
}

TEST(Systems, GiveAndTakeComponents) {
  check_components<2>();
  check_components<3>();
}

TEST(SerialSystems, WithAVectorElement) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  const auto u = Solver<2>(mesh, {}).solve(0., [](const Point<2> &x) { return x[0]; });
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FESystem<2>(dealii::FE_RaviartThomas<2>(1), dealii::FE_DGP<2>(1)));
  dealii::Vector<double> all(dofs.n_dofs());
  interpolate(u, dofs, all, 2);
  EXPECT_LT(u.l2_norm(as_field(dofs, all, 2)), 1e-13);
  EXPECT_TRUE(refuses([&] { as_field(dofs, all, 1); }, "not made of scalar elements"));
}

} // namespace
} // namespace steklov::tests
