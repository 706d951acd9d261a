// Step 7: Steklov inside a deal.II program: a Gmsh mesh, adaptivity, and FE_Q fields out and in.
// usage: step-7 [DIGITS], in the folder that holds plate.msh

#include <steklov/adaptivity.h>
#include <steklov/finite_element.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/grid_out.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <cstdio>
#include <fstream>

using namespace dealii;

// r^(2/3) sin(2 phi / 3): harmonic, and zero on the two edges of the inner corner, where its
// gradient is infinite. The angle is measured so that it jumps only outside the plate.
double exact_u(const Point<2> &x) {
  const double phi = std::atan2(-x[0] - x[1], x[1] - x[0]) + 0.75 * numbers::PI;
  return std::cbrt(x.square()) * std::sin(2 * phi / 3);
}

// It solves -Laplace w = u.
double exact_w(const Point<2> &x) {
  return -0.15 * x.square() * exact_u(x);
}

int main(int argc, char **argv) try {
  const int digits = argc > 1 ? Utilities::string_to_int(argv[1]) : 8;

  Triangulation<2> mesh;
  std::ifstream file("plate.msh");
  if (!file)
    throw std::runtime_error("Run step-7 in the folder that holds plate.msh.");
  GridIn<2>(mesh).read_msh(file);
  std::printf("cells read      = %u\n", mesh.n_active_cells());

  // Boundary data by Gmsh's physical groups. solve_adaptively() refines `mesh` in place.
  const steklov::Operator<2> laplace;
  steklov::Load<2> load;
  load.boundary = {{1, 0.}, {2, exact_u}};
  steklov::Adaptivity adaptivity;
  adaptivity.tolerance = std::pow(10., -digits);
  const auto result = steklov::solve_adaptively(mesh, laplace, load, adaptivity);
  if (!result.converged)
    throw std::runtime_error("The tolerance was not met.");

  const steklov::Solution<2> &u = result.solution;
  std::printf("cycles          = %u\ncells           = %u\nnodes           = %zu\n",
              result.n_cycles, mesh.n_active_cells(), result.statistics.n_nodes);
  std::printf("estimated error = %.2e\n", result.estimated_error);
  std::printf("error of u      = %.2e\n", u.l2_norm(exact_u) / u.l2_norm());

  // Out: into the program's own finite element space, which is set up after the last refinement.
  const FE_Q<2> element(4);
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(element);
  Vector<double> u_h(dof_handler.n_dofs());
  steklov::interpolate(u, dof_handler, u_h);

  // In: a finite element vector is a source, a coefficient or boundary data.
  const steklov::Field<2> source = steklov::as_field(dof_handler, u_h);
  std::printf("u_h against u   = %.2e\n", u.l2_norm(source) / u.l2_norm());
  const auto w = steklov::Solver<2>(mesh, laplace, {12}).solve(source, exact_w);
  std::printf("error of w      = %.2e\n", w.l2_norm(exact_w) / w.l2_norm());

  // One file holds both kinds of field.
  DataOut<2> data_out;
  data_out.add_data_vector(dof_handler, u_h, "u_h");
  w.add_to(data_out, "w");
  data_out.build_patches(w.mapping(), 4);
  std::ofstream fields("plate.vtu"), cells("mesh.vtu");
  data_out.write_vtu(fields);
  GridOut().write_vtu(mesh, cells);
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
