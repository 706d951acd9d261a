// Step 8: several MPI ranks on a p4est mesh, and the choice of a device.
// usage: mpirun -n RANKS step-8 [P [auto|cpu|cuda]]

#include <steklov/solver.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>

#include <iomanip>
#include <iostream>

using namespace dealii;

steklov::Device device_named(const std::string &name) {
  if (name == "auto")
    return steklov::Device::automatic;
  if (name == "cpu")
    return steklov::Device::cpu;
  if (name == "cuda")
    return steklov::Device::cuda;
  throw std::invalid_argument("The device must be auto, cpu or cuda.");
}

void run(const steklov::Settings<3> &settings, const ConditionalOStream &out) {
  // A point charge just outside a corner of the unit cube.
  const Point<3> charge(-0.05, -0.05, -0.05);
  const auto exact = [&](const Point<3> &x) { return 1 / (4 * numbers::PI * x.distance(charge)); };

  // p4est shares the cells out. Refining towards the charge leaves hanging faces.
  parallel::distributed::Triangulation<3> mesh(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(mesh, 0, 1, /* colorize */ true);
  mesh.refine_global(2);
  for (unsigned int round = 0; round < 2; ++round) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center().distance(charge) < 1.5 * cell->diameter())
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }

  // The same two lines as on one rank: the solver takes its communicator from the mesh.
  const steklov::Solver<3> solver(mesh, {}, settings);
  const auto u = solver.solve(0., exact);

  // These calls are collective. Every rank makes them, although only one prints.
  const double error = u.relative_error(exact);
  const double value = u.value({0.7, 0.8, 0.9});
  const double flux = u.boundary_flux(0);
  const std::string file = u.write_vtu("charge.vtu");

  const steklov::Statistics &size = solver.statistics();
  out << "ranks              = " << Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) << '\n'
      << "device             = " << (size.device == steklov::Device::cuda ? "cuda" : "cpu") << '\n'
      << "cells              = " << size.n_leaves << '\n'
      << "cells of rank 0    = " << mesh.n_locally_owned_active_cells() << '\n'
      << "interface unknowns = " << size.n_interface_unknowns << '\n'
      << "error              = " << std::setprecision(3) << error << std::setprecision(10) << '\n'
      << "u(0.7, 0.8, 0.9)   = " << value << '\n'
      << "flux at x = 0      = " << flux << '\n'
      << "file               = " << file << '\n';
}

int main(int argc, char **argv) {
  // The ranks on a host share its cores as threads. A third argument would limit them.
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  const bool prints = Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  try {
    steklov::Settings<3> settings(argc > 1 ? Utilities::string_to_int(argv[1]) : 10);
    settings.device = device_named(argc > 2 ? argv[2] : "auto");
    run(settings, ConditionalOStream(std::cout, prints));
  } catch (const std::exception &error) {
    // Steklov throws the same error on every rank, so all can leave in good order.
    if (prints)
      std::cerr << error.what() << '\n';
    return 1;
  }
}
