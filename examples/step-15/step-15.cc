// Step 15: one problem twice, with FE_Q as in deal.II's own tutorial, and with Steklov.
// usage: step-15 [MOST REFINEMENTS]

#include <steklov/solver.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/vector_tools.h>

#include <cstdio>

using namespace dealii;

// Both programs solve -div(a grad u) = 1 on the unit disc, with u = 0 on its rim.
class Conductivity : public Function<2> {
public:
  double value(const Point<2> &x, unsigned int) const override { return 1 + 3 * x.square(); }
};

class Exact : public Function<2> {
public:
  double value(const Point<2> &x, unsigned int) const override {
    return std::log(4 / (1 + 3 * x.square())) / 12;
  }
};

void with_finite_elements(const Triangulation<2> &mesh, const Function<2> &a) {
  const FE_Q<2> element(2);
  const MappingQ<2> mapping(2);
  DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(element);

  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dofs, constraints);
  VectorTools::interpolate_boundary_values(mapping, dofs, 0, Functions::ZeroFunction<2>(),
                                           constraints);
  constraints.close();

  DynamicSparsityPattern couplings(dofs.n_dofs());
  DoFTools::make_sparsity_pattern(dofs, couplings, constraints);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dofs.n_dofs()), u(dofs.n_dofs());

  FEValues<2> shapes(mapping, element, QGauss<2>(3),
                     update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
  std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
  for (const auto &cell : dofs.active_cell_iterators()) {
    shapes.reinit(cell);
    FullMatrix<double> block(indices.size());
    Vector<double> share(indices.size());
    for (const unsigned int q : shapes.quadrature_point_indices()) {
      const double weight = a.value(shapes.quadrature_point(q)) * shapes.JxW(q);
      for (const unsigned int i : shapes.dof_indices()) {
        share(i) += shapes.shape_value(i, q) * shapes.JxW(q);
        for (const unsigned int j : shapes.dof_indices())
          block(i, j) += weight * shapes.shape_grad(i, q) * shapes.shape_grad(j, q);
      }
    }
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(block, share, indices, matrix, load);
  }

  SolverControl control(dofs.n_dofs(), 1e-12 * load.l2_norm());
  SolverCG<Vector<double>>(control).solve(matrix, u, load, PreconditionIdentity());
  constraints.distribute(u);

  Vector<double> errors(mesh.n_active_cells());
  VectorTools::integrate_difference(mapping, dofs, u, Exact(), errors, QGauss<2>(5),
                                    VectorTools::L2_norm);
  std::printf("%6u %8zu %9.1e\n", mesh.n_active_cells(), std::size_t(dofs.n_dofs()),
              errors.l2_norm());
}

void with_steklov(const Triangulation<2> &mesh, const Function<2> &a, const unsigned int p) {
  steklov::Operator<2> op;
  op.diffusion = a;
  const steklov::Solver<2> solver(mesh, op, {p});
  const auto u = solver.solve(/* source */ 1., /* boundary values */ 0.);

  std::printf("%6u %8zu %9.1e\n", p, solver.statistics().n_nodes, u.l2_norm(Exact()));
  u.write_vtu("disc.vtu");
}

int main(int argc, char **argv) try {
  const int most_refinements = argc > 1 ? Utilities::string_to_int(argv[1]) : 6;
  const Conductivity a;
  Triangulation<2> mesh;
  GridGenerator::hyper_ball(mesh);

  std::printf("Steklov, on 5 cells:\n%6s %8s %9s\n", "p", "nodes", "L2 error");
  for (unsigned int p = 8; p <= 20; p += 4)
    with_steklov(mesh, a, p);

  std::printf("\nFE_Q(2):\n%6s %8s %9s\n", "cells", "nodes", "L2 error");
  for (int refinements = 1; refinements <= most_refinements; ++refinements) {
    mesh.refine_global();
    with_finite_elements(mesh, a);
  }
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
