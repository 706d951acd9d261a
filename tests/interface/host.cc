// A serial solve must leave its host program alone: its other ranks, its environment, its random
// numbers and MPI's handling of errors.

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdlib>
#include <iostream>

namespace {

/// The chebyshev family reaches MUMPS through PETSc, and legendre mostly through its C interface.
/// The mesh has enough cells for METIS to take part.
bool solves(const steklov::NodeFamily family) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 6);
  const auto exact = [](const dealii::Point<2> &x) { return x[0] * x[1]; };
  const steklov::Solver<2> solver(mesh, {}, {8, family});
  return solver.solve(0, exact).relative_error(exact) < 1e-12;
}

// NOLINTBEGIN(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp): rand() is the subject.
bool solves_and_leaves_rand_alone(const steklov::NodeFamily family) {
  std::srand(7);
  const std::array<int, 2> expected{std::rand(), std::rand()};
  std::srand(7);
  return std::rand() == expected[0] && solves(family) && std::rand() == expected[1];
}
// NOLINTEND(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp)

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
  bool passed = true;
  for (const auto family : {steklov::NodeFamily::chebyshev, steklov::NodeFamily::legendre})
    passed &= rank > 0 || expect(solves_and_leaves_rand_alone(family),
                                 "one rank solves alone, and rand() goes on where it was");
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
  passed &= expect(handler == MPI_ERRORS_ARE_FATAL, "MPI's errors stay fatal");
  passed &= expect(had_variable || !std::getenv("OMPI_MCA_btl"), "the environment is as it was");
  MPI_Barrier(MPI_COMM_WORLD);
  if (starts_mpi)
    MPI_Finalize();
  return passed ? 0 : 1;
}
