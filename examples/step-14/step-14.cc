// Step 14: from a geometry file to ten digits: the capacitance of an eccentric cable.
// usage: step-14 [LARGEST P], in the folder that holds cable.geo

#include <steklov/mesh.h>
#include <steklov/solver.h>

#include <deal.II/fe/mapping_q.h>

#include <cstdio>

using namespace dealii;

int main(int argc, char **argv) try {
  const unsigned int largest_p = argc > 1 ? Utilities::string_to_int(argv[1]) : 12;

  // Gmsh meshes the geometry coarsely, and each cell gets the shape of the curves that it touches.
  Triangulation<2> mesh;
  const steklov::MeshFile file = steklov::read_mesh(mesh, "cable.geo");
  const types::boundary_id core = *file.boundary_ids("core").begin();
  const types::boundary_id shield = *file.boundary_ids("shield").begin();
  std::printf("cells = %u\n", mesh.n_active_cells());

  // At a voltage of 1, the capacitance is the flux through the core's rim.
  const auto potential = [&](const steklov::Settings<2> &settings) {
    return steklov::Solver<2>(mesh, {}, settings).solve(0., {{core, 1.}, {shield, 0.}});
  };
  const double exact = 2 * numbers::PI / std::acosh((1 + 0.3 * 0.3 - 0.4 * 0.4) / (2 * 0.3));

  // For comparison, the same cells with the polynomial shapes that mesh files hold.
  const auto error_with_degree = [&](const unsigned int degree, steklov::Settings<2> settings) {
    const MappingQ<2> mapping(degree);
    settings.mapping = &mapping;
    return std::abs(potential(settings).boundary_flux(core) / exact - 1);
  };

  std::printf("%3s %15s %9s %9s %9s\n", "p", "capacitance", "error", "straight", "quadratic");
  for (unsigned int p = 6; p <= largest_p; p += 2) {
    const auto u = potential({p});
    const double capacitance = u.boundary_flux(core);
    std::printf("%3u %15.12f %9.1e %9.1e %9.1e\n", p, capacitance,
                std::abs(capacitance / exact - 1), error_with_degree(1, {p}),
                error_with_degree(2, {p}));
    if (p + 2 > largest_p)
      u.write_vtu("cable.vtu");
  }
  std::printf("exact = %.12f\n", exact);
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
