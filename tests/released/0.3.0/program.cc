// A user's program that calls what this release adds to the one before.

#include <steklov/adaptivity.h>
#include <steklov/eigenmodes.h>
#include <steklov/mesh.h>
#include <steklov/mesh_summary.h>
#include <steklov/open_box.h>
#include <steklov/sweep.h>
#include <steklov/time_stepper.h>
#include <steklov/touchstone.h>

#include <deal.II/grid/grid_generator.h>

#include <filesystem>
#include <fstream>
#include <iostream>

namespace released_0_3 {

using namespace steklov;
using dealii::Point;
using dealii::Tensor;
using dealii::Triangulation;
using Complex = std::complex<double>;

int n_failures = 0;

void near(const Complex value, const Complex wanted, const char *what, const double bound = 1e-8) {
  if (!(std::abs(value - wanted) <= bound)) {
    ++n_failures;
    std::cerr << "FAILED: " << what << " is " << value << ", not " << wanted << '\n';
  }
}

void meshes() {
  std::ofstream("square.msh") << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n"
                                 "2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n2\n"
                                 "1 2 2 1 1 1 2 3\n2 2 2 1 1 1 3 4\n$EndElements\n";
  near(describe_mesh("square.msh").volume, 1, "the summary's volume");
  MeshSource source("square.msh");
  near(source.dimension() + source.has_only_simplices(), 3, "the source's kind");
  near(double(find_group(source.groups().materials, "1")->ids.size()), 1, "a group's ids");
  MeshOptions<2> options;
  options.simplices = Simplices::whole;
  options.nodes = max_simplex_nodes(2) / 2;
  options.save = "saved.msh";
  options.progress = [](double) {};
  options.check_size = [](const double n) { near(least_memory(2, n, 10) > 0, 1, "the memory"); };
  Triangulation<2> mesh;
  read_mesh(mesh, std::move(source), options);
  const Prediction cost = predict(mesh, Operator<2>());
  near(double(cost.n_leaves + cost.refusal.size()), 2, "the predicted leaves");

  const auto x = Field<2>::batched(
                     [](const SiteBatch<2> &sites) {
                       std::vector<double> values;
                       values.reserve(sites.points.size());
                       for (const Point<2> &point : sites.points)
                         values.push_back(point[0]);
                       return values;
                     },
                     false)
                     .bounded([](const SiteBox<2> &box) {
                       return std::array{box.lower[0], box.upper[0]};
                     });
  const Solution<2> u = Solver<2>(mesh, {}).solve(0., x);
  const auto readings = u.values({{0.25, 0.5}, {2, 2}});
  near(readings[0].value, 0.25, "a reading");
  near(readings[1].state == PointState::outside, 1, "a reading's state");
  near(double(u.write_grid("u.npy", UniformGrid<2>{{0, 0}, {2, 1}, {2, 2}})), 2, "missing values");
  near(vtu_memory(2, 2, 10, 1) > 0, 1, "the file's memory");
}

// A cylinder of the radius 1 and the length 2, with a unit source on its middle section.
void outputs() {
  Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {2, 1}, {0, 0}, {2, 1}, true);
  Settings<2> settings(8);
  settings.axis = 0;
  settings.inner_faces[mesh.begin()->face_index(1)] = 9;
  settings.expected_loads = 2;
  Operator<2> op;
  op.neumann = {3};
  op.azimuthal_order = 0;
  Load<2> load;
  load.surfaces.push_back({{9}, {}, 1.});
  Outputs<2> wanted{{{0.5, 0.5}}, {{0}}, {1.}};
  wanted.means = {{9}};
  const auto check = [](std::size_t, const Measurements<double> &found) {
    near(found.probes[0].value, 0.25, "a probe");
    near(found.fluxes[0], -M_PI / 2, "a flux");
    near(found.integrals[0], M_PI / 2, "an integral");
    near(found.means[0], 0.5, "a mean");
    near(found.probe_errors[0] + found.flux_errors[0] + found.integral_errors[0] +
             found.mean_errors[0] + double(found.warnings.size()),
         0, "the errors");
  };
  const Solver<2> solver(mesh, op, settings);
  solver.record({load, load}, wanted, check);
  check(0, solver.solve({load})[0].measure(wanted));
  TimeStepper<2> stepper(mesh, op, 0., 1e9, TimeScheme::sdirk4, settings);
  stepper.advance(load);
  near(stepper.solution().value({1, 0.5}), 0.5, "the steady state", 1e-6);
  check(0,
        solve_adaptively(mesh, op, std::vector{load}, {1e-8}, settings, wanted)[0].solution.measure(
            wanted));
}

void open_space() {
  Operator<2, Complex> op;
  op.reaction = -100.;
  const OpenMesh<2> chosen = OpenBox<2>{{-1, -1}, {1, 1}, 10, 6}.choose(op);
  Triangulation<2> mesh;
  chosen.make(mesh);
  Settings<2> settings(chosen.nodes);
  settings.method = Method::exchange;
  settings.tolerance = 1e-8;
  settings.iteration_progress = [](const IterationProgress &) {};
  Load<2, Complex> load;
  load.points = {{{0, 0}}};
  const auto u = Solver<2, Complex>(mesh, chosen.layer.apply(op), settings).solve({load})[0];
  Outputs<2, Complex> wanted;
  wanted.far_field = {Tensor<1, 2>({1, 0})};
  wanted.wavenumber = 10;
  const Measurements<Complex> found = u.measure(wanted);
  near(std::abs(found.far_field[0]), 1 / std::sqrt(80 * M_PI), "the far field", 1e-5);
  near(found.far_field_errors[0] + u.report().iteration_error, 0, "its error", 1e-5);
}

void ports() {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_cube(mesh, 0, 1, true);
  std::vector<double> ks(20);
  for (std::size_t i = 0; i < ks.size(); ++i)
    ks[i] = 1 + 0.1 * double(i);
  const auto points = interpolate_sweep<Complex>(ks, 1e-8, [&](const std::size_t i, bool) {
    Operator<2, Complex> op;
    op.reaction = -ks[i] * ks[i];
    op.neumann = {2, 3};
    op.ports = {0, 1};
    const Solver<2, Complex> solver(mesh, op, {14});
    std::vector<Load<2, Complex>> loads(solver.port_modes().size());
    for (std::size_t k = 0; k < loads.size(); ++k)
      loads[k].port_mode = k;
    Outputs<2, Complex> wanted;
    wanted.for_sweep = true;
    std::vector<Measurements<Complex>> all;
    solver.record(loads, wanted, [&](std::size_t, const auto &found) { all.push_back(found); });
    return all;
  });
  const Measurements<Complex> &found = points[7].loads[0];
  near(found.leaving[1], std::exp(Complex(0, ks[7])), "a wave that leaves", 1e-7);
  near(found.port_modes[1].wavenumber + found.leaving_errors[1], ks[7], "a mode", 1e-6);
  near(points[0].is_solved, 1, "the first value's flag");
  near(write_touchstone("duct.snp", {ks[7]}, {points[7].loads}) == "duct.s2p", 1,
       "the file's name");
}

} // namespace released_0_3

int main() {
  using namespace released_0_3;
  std::filesystem::create_directories("files-0.3.0");
  std::filesystem::current_path("files-0.3.0");
  meshes();
  outputs();
  open_space();
  ports();
  return n_failures == 0 ? 0 : 1;
}
