// A user's program: it fails unless Steklov reproduces a quadratic.
#include <steklov/solver.h>

#include <deal.II/base/mpi.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

int main(int argc, char **argv) {
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 3);

  const auto exact = [](const dealii::Point<2> &x) { return x.square(); };
  const steklov::Solver<2> solver(mesh, {}, {6});
  const double error = solver.solve(-4., exact).relative_error(exact);
  std::cout << "error " << error << '\n';
  return error < 1e-11 ? 0 : 1;
}
