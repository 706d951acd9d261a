// A user's program that calls every public function of the release.

#include <steklov/adaptivity.h>
#include <steklov/error.h>
#include <steklov/field.h>
#include <steklov/finite_element.h>
#include <steklov/matched_layer.h>
#include <steklov/options.h>
#include <steklov/problem.h>
#include <steklov/settings.h>
#include <steklov/solution.h>
#include <steklov/solver.h>
#include <steklov/time_stepper.h>

#include <deal.II/base/function_lib.h>
#include <deal.II/base/mpi.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>
#include <thread>

namespace released {

using namespace steklov;
using dealii::Point;
using dealii::Tensor;
using dealii::Triangulation;
using Complex = std::complex<double>;
namespace Grids = dealii::GridGenerator;

int n_failures = 0;

void check(const bool holds, const std::string &what) {
  if (!holds) {
    ++n_failures;
    std::cerr << "FAILED: " << what << '\n';
  }
}

void near(const Complex value, const Complex expected, const double tolerance,
          const std::string &what) {
  std::ostringstream text;
  text << what << ": " << value << " is not within " << tolerance << " of " << expected;
  check(std::abs(value - expected) <= tolerance, text.str());
}

template <typename Kind, typename Call>
void refused(const Call &call, const std::string &what) {
  try {
    call();
    check(false, what + " is not refused");
  } catch (const Kind &error) {
    check(!std::string(static_cast<const std::runtime_error &>(error).what()).empty(), what);
  }
}

/// u = s exp(x) sin(y) on the unit box, with every call of Solution.
template <int dim, typename Number>
void solutions(const Number s) {
  Triangulation<dim> mesh;
  Grids::subdivided_hyper_cube(mesh, 2, 0, 1, true);
  const auto u = [s](const Point<dim> &x) { return s * std::exp(x[0]) * std::sin(x[1]); };
  const Solver<dim, Number> solver(mesh, {}, {12});
  const Solution<dim, Number> solution = solver.solve(0., u);

  const Statistics &statistics = solver.statistics();
  check(statistics.n_leaves == 1U << dim, "n_leaves");
  check(statistics.n_nodes == (dim == 2 ? 576 : 13824), "n_nodes");
  check(statistics.n_interface_unknowns == (dim == 2 ? 40 : 1200), "n_interface_unknowns");
  check(statistics.device != Device::automatic, "device");
  check(statistics.setup_seconds > 0 && statistics.leaf_seconds > 0 &&
            statistics.factor_seconds > 0,
        "the times");
  const std::vector<std::string> &warnings = solver.warnings();
  check(warnings.empty(), "no warnings");

  Point<dim> x;
  for (int a = 0; a < dim; ++a)
    x[a] = 0.3 + 0.3 * a;
  const double e = std::exp(1.), square = (e * e - 1) / 2, size = std::abs(s);
  near(solution.value(x), u(x), 1e-10, "value");
  const Tensor<1, dim, Number> gradient = solution.gradient(x);
  near(gradient[1], s * std::exp(x[0]) * std::cos(x[1]), 1e-8, "gradient");
  near(solution.relative_error(u), 0, 1e-10, "relative_error");
  near(solution.integral(), s * (e - 1) * (1 - std::cos(1.)), 1e-10, "integral");
  near(solution.l2_norm(), size * std::sqrt(square * (0.5 - std::sin(2.) / 4)), 1e-10, "l2_norm");
  near(solution.l2_norm(u), 0, 1e-10, "l2_norm of a difference");
  near(solution.h1_seminorm(), size * std::sqrt(square), 1e-9, "h1_seminorm");
  near(solution.boundary_flux(1), s * e * (1 - std::cos(1.)), 1e-8, "boundary_flux");
  const dealii::Vector<float> indicators = solution.error_indicators();
  check(indicators.size() == 1U << dim && indicators.linfty_norm() < 1e-8, "error_indicators");
  const dealii::Function<dim, Number> &function = solution.as_function();
  near(function.value(x), u(x), 1e-10, "as_function");
  const Field<dim, Number> field = solution.as_field();
  near(solver.solve(0., field).relative_error(u), 0, 1e-10, "as_field");
  const dealii::Mapping<dim> &mapping = solution.mapping();
  near(mapping.transform_unit_to_real_cell(mesh.begin_active(), x)[1], 0.3, 1e-13, "mapping");

  dealii::DataOut<dim> data_out;
  data_out.attach_triangulation(mesh);
  solution.add_to(data_out, "heat");
  data_out.build_patches(mapping, 2);
  std::ostringstream text;
  data_out.write_vtu(text);
  check(text.str().find("heat") != std::string::npos, "add_to");

  OutputOptions options;
  options.name = "heat";
  options.high_order = false;
  options.subdivisions = 2;
  for (const std::string &name :
       {solution.write_vtu("released.vtu"), solution.write_vtu("linear.vtu", options),
        solution.write_vtu("curved.vtu", {"u", true, 3})}) {
    check(std::filesystem::file_size(name) > 500, "write_vtu");
    std::filesystem::remove(name);
  }

  // Copies share the factors, and threads may solve side by side.
  const std::vector<Load<dim, Number>> loads{{0., u}, {Number(0), s}, {}};
  std::vector<Solution<dim, Number>> first, second;
  std::thread other([&, copy = solver] { first = copy.solve(loads); });
  second = solver.solve(loads);
  other.join();
  for (const auto &all : {first, second}) {
    near(all.at(0).relative_error(u), 0, 1e-10, "the first load");
    near(all.at(1).value(x), s, 1e-10, "the second load");
    near(all.at(2).l2_norm(), 0, 0, "the empty load");
  }

  refused<Error>([&] { solution.value(5 * x); }, "a point outside");
  mesh.refine_global();
  refused<Error>([&] { solver.solve(0., u); }, "a changed mesh");
  near(solution.value(x), u(x), 1e-10, "a value after the mesh has changed");
}

/// u = exp(x + y) with every coefficient, every kind of boundary and every kind of field.
void operators(const Settings<2> &settings) {
  Triangulation<2> mesh;
  Grids::subdivided_hyper_cube(mesh, 2, 0, 1, true);
  mesh.begin_active()->set_material_id(7);
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  const auto u = [](const Point<2> &x) { return std::exp(x[0] + x[1]); };

  dealii::SymmetricTensor<2, 2> a;
  a[0][0] = 2;
  a[0][1] = 0.5;
  a[1][1] = 1;
  const dealii::ConstantTensorFunction<1, 2> b(Tensor<1, 2>({1., -3.}));
  Operator<2> op;
  op.diffusion = a;
  op.convection = b;
  op.reaction = [](const Site<2> &site) { return site.material == 7 ? 3. : 1.; };
  op.neumann = {1};
  op.robin = {{3, dealii::Functions::ConstantFunction<2>(4.)}};
  const auto f = [&](const Site<2> &site) {
    return ((site.cell->material_id() == 7 ? 3 : 1) - 6 + site.time) * u(site.point);
  };
  const auto flux = [&](const Site<2> &site) {
    return (2.5 * site.normal[0] + 1.5 * site.normal[1] + (site.boundary == 3 ? 4 : 0)) *
           u(site.point);
  };

  const Solver<2> solver(mesh, op, settings);
  near(solver.solve(f, {{0, u}, {1, flux}, {2, u}, {3, flux}}).relative_error(u), 0, 1e-9,
       "a list of boundary data");
  const BoundaryData<2>::Map by_id{{0, u}, {1, flux}, {2, u}, {3, flux}};
  Load<2> load;
  load.source = f;
  load.boundary = by_id;
  near(solver.solve({load}).front().relative_error(u), 0, 1e-9, "a map of boundary data");

  const dealii::Functions::ConstantFunction<2> one(1.), zero(0.), four(4.);
  const std::map<dealii::types::boundary_id, const dealii::Function<2> *> pointers{
      {0, &one}, {1, &zero}, {2, &one}, {3, &four}};
  near(solver.solve(op.reaction, pointers).relative_error(1.), 0, 1e-9, "a map of pointers");
  refused<Error>([&] { solver.solve(f, {{0, u}, {9, u}}); }, "an unknown boundary id");
}

void settings() {
  operators({14, NodeFamily::chebyshev});
  operators({14, NodeFamily::legendre});

  Settings<2> all;
  check(all.nodes == 10 && min_nodes == 4 && max_nodes >= 64, "the limits of p");
  all.nodes = 8;
  all.family = NodeFamily::legendre;
  all.nodes_of_cell = [](const Triangulation<2>::active_cell_iterator &cell) {
    return 13 + cell->active_cell_index() % 3;
  };
  all.device = Device::cpu;
  all.memory_gb = 2;
  double most_done = -1;
  all.progress = [&](const std::string &stage, const double done) {
    most_done = std::max(most_done, stage.empty() ? 9 : done);
  };
  operators(all);
  near(most_done, 1, 0, "progress");

  Triangulation<2> disc;
  Grids::hyper_ball(disc);
  near(Solver<2>(disc, {}, {20}).solve(4., 0.).integral(), M_PI / 2, 1e-9, "manifolds");
  const dealii::MappingQ<2> straight(1);
  Settings<2> shaped(10);
  shaped.mapping = &straight;
  near(Solver<2>(disc, {}, shaped).solve(0., 1.).integral(), 2, 1e-10, "a mapping");
  shaped.map = [](const Point<2> &x) { return Point<2>(3 * x[0] + x[1], x[1]); };
  near(Solver<2>(disc, {}, shaped).solve(0., 1.).integral(), 6, 1e-10, "a map");

  Operator<2> short_waves;
  short_waves.reaction = -3000.;
  Settings<2> coarse(6);
  std::vector<std::string> heard;
  coarse.warning = [&](const std::string &message) { heard.push_back(message); };
  Solver<2>(disc, short_waves, coarse).solve(1., 0.);
  check(!heard.empty(), "a warning of unresolved waves");

  refused<Error>([&] { return Solver<2>(disc, {}, {3}); }, "p = 3");
  Settings<2> starved(20);
  starved.memory_gb = 1e-6;
  refused<TooLarge>([&] { return Solver<2>(disc, {}, starved); }, "a kilobyte of memory");
  static_assert(std::is_base_of_v<Error, TooLarge> && Device::cuda != Device::cpu);
}

void periodic() {
  Triangulation<2> mesh;
  Grids::subdivided_hyper_cube(mesh, 3, 0, 1, true);
  std::vector<dealii::GridTools::PeriodicFacePair<Triangulation<2>::cell_iterator>> pairs;
  dealii::GridTools::collect_periodic_faces(mesh, 0, 1, 0, pairs);
  mesh.add_periodicity(pairs);
  const auto u = [](const Point<2> &x) { return std::sin(2 * M_PI * x[0] + 1) * (1 + x[1]); };
  const auto f = [&](const Point<2> &x) { return 4 * M_PI * M_PI * u(x); };
  near(Solver<2>(mesh, {}, {14}).solve(f, u).relative_error(u), 0, 1e-10, "periodic faces");
}

/// A plane wave enters a duct on the left, and the layer absorbs it on the right.
void matched_layer() {
  const double k = 6;
  Triangulation<2> mesh;
  Grids::subdivided_hyper_rectangle(mesh, {8, 1}, {0, 0}, {2, 0.25}, true);
  MatchedLayer<2> layer;
  layer.lower = {-5, -5};
  layer.upper = {1, 5};
  layer.thickness = 1;
  layer.wavenumber = k;
  layer.reflection = 1e-9;
  Operator<2, Complex> op;
  op.reaction = Field<2>(-k * k);
  op.neumann = {2, 3};
  const auto wave = Solver<2, Complex>(mesh, layer.apply(op), {18})
                        .solve(0., {{0, 1.}, {1, 0.}, {2, 0.}, {3, 0.}});
  near(wave.value({0.6, 0.1}), std::polar(1., 0.6 * k), 1e-6, "a matched layer");
}

template <int dim>
void time_stepping() {
  Triangulation<dim> mesh;
  Grids::subdivided_hyper_cube(mesh, 2);
  const auto u = [](const Point<dim> &x, const double t) {
    return std::exp(-2 * t) * std::sin(x[0]) * std::cos(x[1]);
  };
  TimeStepper<dim> second(mesh, {}, u, 0.01);
  TimeStepper<dim> fourth(mesh, {}, u, 0.01, TimeScheme::sdirk4, {10, NodeFamily::legendre});
  for (int step = 0; step < 5; ++step) {
    second.advance(0., u);
    fourth.advance(0., u);
  }
  near(second.time(), 0.05, 1e-15, "time");
  near(second.solution().relative_error(u), 0, 1e-4, "Crank-Nicolson");
  near(fourth.solution().relative_error(u), 0, 1e-8, "sdirk4");
  check(second.statistics().n_leaves == 1U << dim, "the stepper's statistics");
  refused<Error>([&] { return TimeStepper<dim>(mesh, {}, u, -1, TimeScheme::crank_nicolson); },
                 "a negative step");
}

void adaptivity() {
  Triangulation<2> mesh;
  Grids::subdivided_hyper_cube(mesh, 2);
  const auto u = [](const Point<2> &x) { return std::log(x.distance({-0.05, 0.3})); };
  Adaptivity goal;
  goal.tolerance = 1e-7;
  goal.max_cycles = 30;
  const AdaptiveResult<2> result = solve_adaptively(mesh, Operator<2>(), Load<2>{0., u}, goal);
  check(result.converged && result.estimated_error <= 1e-7 && result.n_cycles > 1, "adaptivity");
  near(result.solution.l2_norm(u) / result.solution.l2_norm(), 0, 1e-6, "the adaptive solution");
  check(result.statistics.n_leaves == mesh.n_active_cells(), "the adaptive statistics");

  Settings<2> quiet(6);
  quiet.warning = [](const std::string &) {};
  check(!solve_adaptively(mesh, Operator<2>(), Load<2>{0., u}, {1e-13, 1}, quiet).converged,
        "a tolerance out of reach");
}

/// u = x (1 - x) y (1 - y) and its source are in FE_Q(2).
void finite_elements() {
  Triangulation<2> mesh;
  Grids::subdivided_hyper_cube(mesh, 3);
  const dealii::FE_Q<2> element(2);
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(element);
  const auto nodal = [&](const std::function<double(double, double)> &formula) {
    dealii::Vector<double> values(dofs.n_dofs());
    dealii::VectorTools::interpolate(
        dofs, dealii::ScalarFunctionFromFunctionObject<2>([&](const Point<2> &x) {
          return formula(x[0] * (1 - x[0]), x[1] * (1 - x[1]));
        }),
        values);
    return values;
  };
  const dealii::Vector<double> u = nodal([](double a, double b) { return a * b; });
  const dealii::Vector<double> f = nodal([](double a, double b) { return 2 * (a + b); });

  const Solver<2> solver(mesh, {});
  dealii::Vector<double> result(dofs.n_dofs());
  interpolate(solver.solve(as_field(dofs, f), {}), dofs, result);
  result -= u;
  near(result.linfty_norm(), 0, 1e-11, "as_field and interpolate");
  const auto inverse = solution_operator(solver, dofs, f);
  inverse.vmult(result, f);
  inverse.vmult_add(result, f);
  result.add(-2, u);
  near(result.linfty_norm(), 0, 1e-11, "solution_operator");
}

} // namespace released

int main(int argc, char **argv) {
  using namespace released;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 2);
  solutions<2>(1.);
  solutions<3>(1.);
  solutions<2>(Complex(0.6, -0.8));
  solutions<3>(Complex(0.6, -0.8));
  settings();
  periodic();
  matched_layer();
  time_stepping<2>();
  time_stepping<3>();
  adaptivity();
  finite_elements();
  return n_failures == 0 ? 0 : 1;
}
