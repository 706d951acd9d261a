// A serial solve must leave its host program alone: its other ranks, its environment and MPI's
// handling of errors.

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <iostream>

namespace {

bool solves() {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 3);
  const auto exact = [](const dealii::Point<2> &x) { return x[0] * x[1]; };
  const steklov::Solver<2> solver(mesh, {}, {8, steklov::NodeFamily::chebyshev});
  return solver.solve(0, exact).relative_error(exact) < 1e-12;
}

bool expect(const bool holds, const char *what) {
  if (!holds)
    std::cerr << "FAILED: " << what << '\n';
  return holds;
}

} // namespace

int main(int argc, char **argv) {
  const bool starts_mpi = argc > 1, had_variable = std::getenv("OMPI_MCA_btl") != nullptr;
  int rank = 0;
  if (starts_mpi) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  }
  bool passed = rank > 0 || expect(solves(), "one rank solves alone");
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
  passed &= expect(handler == MPI_ERRORS_ARE_FATAL, "MPI's errors stay fatal");
  passed &= expect(had_variable || !std::getenv("OMPI_MCA_btl"), "the environment is as it was");
  MPI_Barrier(MPI_COMM_WORLD);
  if (starts_mpi)
    MPI_Finalize();
  return passed ? 0 : 1;
}
