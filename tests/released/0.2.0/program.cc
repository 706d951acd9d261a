// A user's program that calls what this release adds to the one before.

#include <steklov/eigenmodes.h>
#include <steklov/gradient.h>
#include <steklov/matched_layer.h>
#include <steklov/mesh.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/vector.h>

#include <filesystem>
#include <fstream>
#include <iostream>

namespace released_0_2 {

using namespace steklov;
using dealii::Point;
using dealii::Tensor;
using dealii::Triangulation;
using Complex = std::complex<double>;
namespace Grids = dealii::GridGenerator;

int n_failures = 0;

void near(const Complex value, const Complex wanted, const char *what, const double bound = 1e-8) {
  if (!(std::abs(value - wanted) <= bound)) {
    ++n_failures;
    std::cerr << "FAILED: " << what << " is " << value << ", not " << wanted << '\n';
  }
}

double mode(const Point<2> &x) {
  return std::sin(M_PI * x[0]) * std::sin(M_PI * x[1]);
}
const double lambda = 2 * M_PI * M_PI;

void meshes() {
  std::ofstream("released.mesh") << "MeshVersionFormatted 1\nDimension 2\nVertices 4\n"
                                    "0 0 0\n1 0 0\n1 1 0\n0 1 0\nTriangles 2\n1 2 3 7\n1 3 4 7\n"
                                    "Edges 3\n2 3 1\n4 1 2\n1 3 3\nEnd\n";
  Triangulation<2> mesh, simplices, converted;
  const MeshFile file = read_mesh(mesh, "released.mesh", MeshOptions<2>{0, {}});
  std::filesystem::remove("released.mesh");
  near(*file.material_ids("7").begin(), *file.materials.at(0).number, "the material");
  make_periodic(mesh, *file.boundary_ids("1").begin(), 2);
  Settings<2> settings(8);
  settings.inner_boundaries = file.inner_boundaries({"3"});
  near(Solver<2>(mesh, {}, settings).solve(0, {{0, 1.}, {3, 1.}}).integral(), 1, "the area");

  Grids::subdivided_hyper_cube_with_simplices(simplices, 1);
  near(double(convert_mesh(converted, simplices).warnings.size()), 0, "the warnings");
  near(converted.n_active_cells(), 6, "the cells");
}

void solutions_and_gradients() {
  Triangulation<2> mesh;
  Grids::subdivided_hyper_cube(mesh, 2);
  Settings<2> settings(14);
  settings.estimate = Estimate::always;
  Solver<2> solver(mesh, {2.}, settings);
  solver.reinit({});
  const Solution<2> u = solver.solve(mode, 0.);
  near(u.report().estimated_error.value(), u.report().n_rough_cells, "the estimate");
  near((2. * u - u + -u).l2_norm(), 0, "a sum");
  const auto slope = [&](const Site<2> &at) { return at.gradient(u); };
  near(solver.solve(0., 0., slope).value({0.5, 0.5}), -1 / lambda, "div F");
  near(u.integral_of([&](const Site<2> &at) { return at.value(u); }), u.integral(), "a site");
  near(solver.solve_transposed(mode).inner_product(mode), 0.25 / lambda, "the transpose");

  const Gradient<2> J = gradient_of_integral(solver, u, mode);
  near(J.diffusion(1.), -J.value, "dJ/da");
  near(J.reaction(1.), -J.value / lambda, "dJ/dc");
  near(J.source.density().value({0.5, 0.5}), 1 / lambda, "dJ/df");
  const DataGrid<2> grid(std::vector{1., 1., 1., 1.}, {2, 2}, {0, 0}, {1, 1});
  near(u.integral_of(grid.as_field()), grid.value({0.2, 0.3}), "a grid");
  near(4 * J.diffusion.on(grid).at(grid.shape()[0]), -J.value, "dJ on a grid");
  near(gradient_of_misfit(solver, {u}, {{0.5, 0.5}}, {{1 / lambda - 2}}).value, 2, "a misfit");

  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(1));
  dealii::Vector<double> vector(dofs.n_dofs());
  J.diffusion.on(dofs, vector);
  near(9 * vector.mean_value(), -J.value, "dJ on elements");
  dofs.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
  vector.reinit(dofs.n_dofs());
  interpolate(u, dofs, vector, 1);
  near(u.integral_of(as_field(dofs, vector, 1)), 0.25 / lambda, "a component");

  const Eigenmodes<2> found = find_eigenmodes(mesh, Operator<2>(), {1, 0., 2.}, settings);
  near(found.modes.at(0).value, lambda / 2, "an eigenvalue");
  near(found.modes[0].estimated_error.value(), 0, "its error");
  OutputOptions options;
  options.double_precision = true;
  const std::string name = write_vtu(std::vector{found.modes[0].mode, u}, "released.vtu", options);
  near(std::filesystem::remove(name), 1, "the file");
}

void waves() {
  const double k = 4;
  Triangulation<2> mesh;
  Grids::hyper_shell(mesh, {0, 0}, 1, 3, 8);
  mesh.refine_global();
  Operator<2, Complex> op;
  op.reaction = -k * k;
  op.bloch = Tensor<1, 2>();
  const Solver<2, Complex> solver(mesh, RadialLayer<2>{{0, 0}, 2, 1, k}.apply(op), {20});
  std::vector<Load<2, Complex>> loads(2);
  loads[0].incident = IncidentWave<2>{Tensor<1, 2>({1, 0}), k};
  loads[1].points = {PointSource<2, Complex>{{0.3, 1.5}, 2.}};

  // By reciprocity, a source's far field is the total field that a plane wave has at its place.
  const Complex total = solver.record({loads[0]}, {{0.3, 1.5}})[0][0];
  near(solver.solve({loads[1]})[0].far_field({Tensor<1, 2>({-1, 0})}, k)[0],
       2. * total * std::polar(1 / std::sqrt(8 * M_PI * k), M_PI / 4), "a far field");
}

} // namespace released_0_2

int main() {
  released_0_2::meshes();
  released_0_2::solutions_and_gradients();
  released_0_2::waves();
  return released_0_2::n_failures == 0 ? 0 : 1;
}
