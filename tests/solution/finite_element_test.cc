#include "samples.h"

#include "base/compatibility.h"

#include <steklov/finite_element.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_bernstein.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgp_nonparametric.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_bubbles.h>
#include <deal.II/fe/fe_q_dg0.h>
#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

namespace steklov::solution_samples {
namespace {

using namespace dealii;
using Ghosted = LinearAlgebra::distributed::Vector<double>;

/// A DoFHandler and a ghosted vector for it. With several elements, the cells take turns.
template <int dim>
struct Space {
  Space(const Triangulation<dim> &mesh, const hp::FECollection<dim> &elements) : dofs(mesh) {
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        cell->set_active_fe_index(label(cell) % elements.size());
    dofs.distribute_dofs(elements);
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    vector.reinit(dofs.locally_owned_dofs(), relevant, internal::communicator_of(mesh));
    vector.update_ghost_values();
  }
  Space(const Triangulation<dim> &mesh, const FiniteElement<dim> &fe)
      : Space(mesh, hp::FECollection<dim>(fe)) {}

  /// The largest difference from `exact` at some points, as deal.II evaluates the vector.
  double distance(const std::function<double(const Point<dim> &)> &exact) const {
    double largest = 0;
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned()) {
        FEValues<dim> shapes(cell->get_fe(), QGauss<dim>(3),
                             update_values | update_quadrature_points);
        shapes.reinit(cell);
        std::vector<double> values(shapes.n_quadrature_points);
        shapes.get_function_values(vector, values);
        for (unsigned q = 0; q < values.size(); ++q)
          largest = std::max(largest, std::abs(values[q] - exact(shapes.quadrature_point(q))));
      }
    return world().max(largest);
  }

  Field<dim> field() const { return as_field(dofs, vector); }

  DoFHandler<dim> dofs;
  IndexSet relevant;
  Ghosted vector;
};

/// A polynomial of the given total degree goes to a vector and back.
template <int dim, typename Element>
void check_round_trip(const Triangulation<dim> &mesh, const Element &element, const int degree) {
  Space<dim> space(mesh, element);
  SCOPED_TRACE(space.dofs.get_fe().get_name());
  const auto exact = [&](const Point<dim> &x) { return std::pow(phase(x) / 2, degree) + 1; };
  const auto u = sampled<dim>(mesh, mixed<dim>(std::max(degree + 1, 4)), exact);
  interpolate(u, space.dofs, space.vector);
  EXPECT_LT(space.distance(exact), 1e-11);
  EXPECT_LT(u.l2_norm(space.field()), 1e-11);
}

template <int dim>
void check_elements() {
  const auto mesh = refined_box<dim>();
  for (const int degree : {1, 2, 3, dim == 2 ? 12 : 4})
    check_round_trip(*mesh, FE_Q<dim>(degree), degree);
  check_round_trip(*mesh, FE_DGQ<dim>(0), 0);
  check_round_trip(*mesh, FE_DGQ<dim>(3), 3);
  check_round_trip(*mesh, FE_DGQLegendre<dim>(3), 3);
  check_round_trip(*mesh, FE_DGQHermite<dim>(3), 3);
  check_round_trip(*mesh, FE_DGP<dim>(3), 3);
  check_round_trip(*mesh, FE_DGPNonparametric<dim>(2), 2);
  check_round_trip(*mesh, FE_Q_iso_Q1<dim>(3), 1);
  check_round_trip(*mesh, FE_Q_DG0<dim>(2), 2);
  check_round_trip(*mesh, FESystem<dim>(FE_Q<dim>(2), 1), 2);
  check_round_trip(*mesh, hp::FECollection<dim>(FE_Q<dim>(2), FE_Q<dim>(3)), 2);
  check_round_trip(*mesh, hp::FECollection<dim>(FE_DGQ<dim>(2), FE_DGP<dim>(3)), 2);
  check_round_trip(*mesh, FE_Q_Hierarchical<dim>(3), 3);
  check_round_trip(*box<dim>(2), FE_Bernstein<dim>(3), 3);
  EXPECT_TRUE(refuses([&] { check_round_trip(*mesh, FE_Bernstein<dim>(3), 3); }, "Use FE_Q"));
  check_round_trip(*mesh, FE_Q_Bubbles<dim>(2), 2);
  check_round_trip(*box<dim>(1), FE_Q<dim>(2), 2); // A rank may own nothing.
}

TEST(FiniteElements, RoundTripIsExactForPolynomialsOfTheirDegree) {
  check_elements<2>();
  check_elements<3>();
}

TEST(SerialFiniteElements, RoundTripIsExactOnEveryFaceOrientation) {
  for (unsigned bits = 0; bits < 8; ++bits) {
    Triangulation<3> mesh;
    GridGenerator::non_standard_orientation_mesh(mesh, bits & 1, bits & 2, bits & 4, false);
    check_round_trip(mesh, FE_Q<3>(3), 3);
  }
}

TEST(FiniteElements, InterpolantsAreContinuousAndConverge) {
  const auto mesh = refined_box<2>();
  const FE_Q<2> nodal(3);
  const FE_Q_Hierarchical<2> modal(3);
  std::map<const FiniteElement<2> *, std::vector<double>> errors{{&nodal, {}}, {&modal, {}}};
  for (unsigned cycle = 0; cycle < 2; ++cycle) {
    mesh->refine_global();
    for (auto &[fe, error] : errors) {
      Space<2> space(*mesh, *fe);
      interpolate(sampled<2>(*mesh, {10}, wave<2>), space.dofs, space.vector);
      error.push_back(space.distance(wave<2>));

      AffineConstraints<double> constraints;
      internal::reinit_constraints(constraints, space.dofs.locally_owned_dofs(), space.relevant);
      DoFTools::make_hanging_node_constraints(space.dofs, constraints);
      EXPECT_TRUE(world().any(constraints.n_constraints() > 0));
      for (const auto &line : constraints.get_lines()) {
        if (!space.vector.in_local_range(line.index))
          continue;
        double sum = 0;
        for (const auto &[index, weight] : line.entries)
          sum += weight * space.vector(index);
        EXPECT_NEAR(space.vector(line.index), sum, 1e-13);
      }
    }
  }
  for (const auto &[fe, error] : errors)
    EXPECT_NEAR(std::log2(error[0] / error[1]), 4, 0.3) << fe->get_name();
}

TEST(FiniteElements, GiveEveryKindOfDataToRealAndComplexProblems) {
  const auto mesh = refined_box<2>();
  const auto in_space = [&](const Field<2> &polynomial) {
    Space<2> space(*mesh, FE_Q<2>(2));
    interpolate(sampled<2>(*mesh, {4}, polynomial), space.dofs, space.vector);
    return space.field(); // It outlives the DoFHandler and the vector.
  };
  const auto exact = [](const Point<2> &x) { return x.square(); };
  const auto a = in_space([](const Point<2> &x) { return 1 + x[0]; }), g = in_space(exact);
  const auto f = in_space([](const Point<2> &x) { return -4 - 6 * x[0] + 2 * x.square(); });

  Operator<2> real;
  real.diffusion = a;
  real.reaction = in_space(2.);
  EXPECT_LT(Solver<2>(*mesh, real, {6}).solve(f, g).relative_error(exact), 1e-11);
  Operator<2, Complex> complex{a, {}, in_space(2.)};
  const Solver<2, Complex> solver(*mesh, complex, {6});
  EXPECT_LT(solver.solve(f, {{0, g}, {1, g}, {2, g}, {3, g}}).relative_error(exact), 1e-11);
}

TEST(FiniteElements, WorkWithOtherVectorsAndOnSharedMeshes) {
  parallel::shared::Triangulation<2> mesh(MPI_COMM_WORLD, Triangulation<2>::none, true,
                                          parallel::shared::Triangulation<2>::partition_zorder);
  GridGenerator::subdivided_hyper_cube(mesh, 3);
  const Space<2> space(mesh, FE_Q<2>(1));
  const auto u = sampled<2>(mesh, {4}, phase<2>);

  Vector<float> replicated(space.dofs.n_dofs());
  interpolate(u, space.dofs, replicated);
  EXPECT_NEAR(replicated.mean_value(), phase(Point<2>(0.5, 0.5)), 1e-6);
  EXPECT_LT(u.l2_norm(as_field(space.dofs, replicated)), 1e-6);

  MultithreadInfo::set_thread_limit(1); // deal.II's Debug library insists on it for PETSc.
  PETScWrappers::MPI::Vector petsc(space.dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  interpolate(u, space.dofs, petsc);
  EXPECT_LT(u.l2_norm(as_field(space.dofs, petsc)), 1e-13);
  MultithreadInfo::set_thread_limit();

#ifdef DEAL_II_WITH_COMPLEX_VALUES
  const auto z = sampled<2, Complex>(mesh, {4}, [](const Point<2> &x) { return Complex(x[0], 2); });
  Vector<Complex> complex(space.dofs.n_dofs());
  interpolate(z, space.dofs, complex);
  EXPECT_LT(std::abs(complex.mean_value() - Complex(0.5, 2)), 1e-13);
  EXPECT_LT(z.l2_norm(as_field(space.dofs, complex)), 1e-13);
#endif
}

TEST(FiniteElements, AreZeroWhereTheyAreNothing) {
  const auto mesh = box<2>(4);
  Space<2> space(*mesh, hp::FECollection<2>(FE_Q<2>(1), FE_Nothing<2>()));
  const auto u = sampled<2>(*mesh, {4}, 1.);
  interpolate(u, space.dofs, space.vector);
  const auto holes =
      sampled<2>(*mesh, {4}, [](const Site<2> &s) { return 1. - label(s.cell) % 2; });
  EXPECT_GT(u.l2_norm(space.field()), 0.2);
  EXPECT_LT(holes.l2_norm(space.field()), 1e-14);
}

TEST(FiniteElements, RefuseWhatDoesNotFit) {
  const auto mesh = box<2>(2), other = box<2>(2);
  const auto u = sampled<2>(*mesh, {4}, 1.);
  Space<2> fine(*mesh, FE_Q<2>(1)), foreign(*other, FE_Q<2>(1));
  Space<2> two(*mesh, FESystem<2>(FE_Q<2>(1), 2));
  Vector<double> small(5);
  EXPECT_TRUE(refuses([&] { interpolate(u, foreign.dofs, foreign.vector); }, "another triang"));
  EXPECT_TRUE(refuses([&] { u.l2_norm(foreign.field()); }, "DoFHandler's triangulation"));
  EXPECT_TRUE(refuses([&] { interpolate(u, two.dofs, two.vector); }, "has 2 components"));
  EXPECT_TRUE(refuses([&] { two.field(); }, "has 2 components"));
  EXPECT_TRUE(refuses([&] { interpolate(u, fine.dofs, small); }, "5 entries"));
  EXPECT_TRUE(refuses([&] { as_field(fine.dofs, small); }, "5 entries"));
  EXPECT_TRUE(refuses([&] { as_field(DoFHandler<2>(*mesh), small); }, "distribute_dofs"));

  const Field<2> stale = fine.field();
  mesh->refine_global();
  EXPECT_TRUE(refuses([&] { sampled<2>(*mesh, {4}, stale); }, "mesh has changed"));
  EXPECT_TRUE(refuses([&] { interpolate(u, fine.dofs, fine.vector); }, "mesh has changed"));
}

TEST(SolutionOperator, ScalesAnEigenfunctionAndComposes) {
  const auto mesh = box<2>(2);
  Space<2> space(*mesh, FE_Q<2>(12));
  const auto mode = [](const Point<2> &x) { return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]); };
  interpolate(sampled<2>(*mesh, {16}, mode), space.dofs, space.vector);
  const auto inverse = solution_operator(Solver<2>(*mesh, {}, {14}), space.dofs, space.vector);

  const double mu = 1 / (2 * M_PI * M_PI);
  Ghosted result;
  inverse.reinit_range_vector(result, false);
  (inverse + inverse * inverse).vmult(result, space.vector);
  result.add(-mu - mu * mu, space.vector);
  EXPECT_LT(result.linfty_norm(), 1e-11);
}

TEST(AsFunction, GivesIntegrateDifferenceTheSolutionsNorms) {
  const auto mesh = shell<2>();
  Settings<2> settings = mixed<2>(12);
  settings.map = [](const Point<2> &x) { return Point<2>(x[0] + 0.2 * x[1] * x[1], 2 * x[1]); };
  const auto u = sampled<2>(*mesh, settings, wave<2>);
  const Space<2> zero(*mesh, FE_Q<2>(1));
  for (const auto norm : {VectorTools::L2_norm, VectorTools::H1_seminorm}) {
    Vector<double> parts(mesh->n_active_cells());
    VectorTools::integrate_difference(u.mapping(), zero.dofs, zero.vector, u.as_function(), parts,
                                      QGauss<2>(16), norm);
    EXPECT_NEAR(std::sqrt(world().sum(parts.norm_sqr())),
                norm == VectorTools::L2_norm ? u.l2_norm() : u.h1_seminorm(), 1e-9);
  }
}

template <int dim>
struct OpenDataOut : DataOut<dim> {
  using DataOut<dim>::get_dataset_names;
  using DataOut<dim>::get_patches;
};

template <int dim>
void check_data_out(const Triangulation<dim> &mesh) {
  const auto u = sampled<dim>(mesh, mixed<dim>(14), wave<dim>);
  const auto z = sampled<dim, Complex>(mesh, {16}, complex_wave<dim>);
  OpenDataOut<dim> out;
  u.add_to(out, "u");
  z.add_to(out, "z");
  out.build_patches(u.mapping(), 5, DataOut<dim>::curved_inner_cells);
  EXPECT_EQ(out.get_dataset_names(),
            (std::vector<std::string>{"u", "z_real", "z_imaginary", "z_magnitude"}));
  EXPECT_EQ(world().sum(double(out.get_patches().size())), mesh.n_global_active_cells());
  for (const auto &patch : out.get_patches())
    for (unsigned i = 0; i < patch.data.n_cols(); ++i) {
      Point<dim> x;
      for (unsigned a = 0; a < dim; ++a)
        x[a] = patch.data(4 + a, i);
      const std::array expected{wave(x), complex_wave(x).real(), complex_wave(x).imag(), 2.};
      for (unsigned field = 0; field < 4; ++field)
        ASSERT_NEAR(patch.data(field, i), expected[field], 1e-5);
    }
}

TEST(AddTo, FillsAUsersDataOut) {
  check_data_out(*shell<2>());
  check_data_out(*refined_box<3>());
  check_data_out(*box<2>(1));
}

TEST(AddTo, RefusesWhatDoesNotFit) {
  const auto mesh = box<2>(2), other = box<2>(2);
  const auto u = sampled<2>(*mesh, {4}, 1.);
  DataOut<2> out;
  EXPECT_TRUE(refuses([&] { u.add_to(out, "a\"b"); }, "only letters"));
  out.attach_triangulation(*other);
  EXPECT_TRUE(refuses([&] { u.add_to(out, "u"); }, "another triangulation"));
}

} // namespace
} // namespace steklov::solution_samples
