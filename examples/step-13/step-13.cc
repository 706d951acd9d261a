// Step 13: Dirichlet, Neumann and Robin conditions, and two materials: heat in an insulated pipe.
// usage: step-13 [LARGEST P]

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;

// The boundary ids of quarter_hyper_shell, and our own material ids.
constexpr types::boundary_id bore = 0, skin = 1, left_cut = 2, lower_cut = 3;
constexpr types::material_id steel = 0, wool = 1;

constexpr double steel_conductivity = 40, wool_conductivity = 0.5;
constexpr double transfer = 3, air_temperature = 20;

int main(int argc, char **argv) try {
  const unsigned int largest_p = argc > 1 ? Utilities::string_to_int(argv[1]) : 12;

  // A quarter of the pipe: steel from r = 1 to 1.5, and wool from there to 2.
  Triangulation<2> mesh;
  GridGenerator::quarter_hyper_shell(mesh, {0, 0}, 1, 2, /* cells */ 2, /* colorize */ true);
  mesh.refine_global();
  for (const auto &cell : mesh.active_cell_iterators())
    cell->set_material_id(cell->center().norm() < 1.5 ? steel : wool);

  // The operator says which kind of condition each boundary has. The rest are Dirichlet.
  steklov::Operator<2> op;
  op.diffusion = [](const steklov::Site<2> &at) {
    return at.material == steel ? steel_conductivity : wool_conductivity;
  };
  op.neumann = {left_cut, lower_cut}; // (a grad u) . n = g
  op.robin = {{skin, transfer}};      // (a grad u) . n + transfer u = g

  // The data g of all three kinds go to solve(). The fluid is hotter at the sides than on top.
  const auto fluid = [](const Point<2> &x) { return 100 + 30 * (x[0] * x[0] - x[1] * x[1]); };
  const steklov::BoundaryData<2> data = {
      {bore, fluid}, {skin, transfer * air_temperature}, {left_cut, 0.}, {lower_cut, 0.}};

  std::printf("%3s %15s %15s %15s %9s\n", "p", "heat in", "heat out", "u(2, 0)", "estimate");
  for (unsigned int p = 6; p <= largest_p; p += 2) {
    const auto u = steklov::Solver<2>(mesh, op, {p}).solve(0., data);
    std::printf("%3u %15.8f %15.8f %15.10f %9.1e\n", p, u.boundary_flux(bore),
                -u.boundary_flux(skin), u.value({2, 0}), u.report().estimated_error.value());
    if (p + 2 > largest_p)
      u.write_vtu("pipe.vtu");
  }

  // The mean temperature drives the heat through three resistances in a row.
  const double resistance = std::log(1.5) / steel_conductivity +
                            std::log(2 / 1.5) / wool_conductivity + 1 / (2 * transfer);
  std::printf("exact heat = %.8f\n", numbers::PI / 2 * (100 - air_temperature) / resistance);
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
