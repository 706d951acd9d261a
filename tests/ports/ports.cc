#include "common.h"
#include "scrambled_box.h"

#include <steklov/gradient.h>
#include <steklov/sweep.h>
#include <steklov/touchstone.h>

namespace {

using Columns = std::vector<Measurements<Complex>>;

/// A guide along x through the unit box, with rigid walls.
template <int dim>
Operator<dim, Complex> rigid_guide(const Field<dim, Complex> &reaction) {
  Operator<dim, Complex> op;
  op.reaction = reaction;
  op.ports = {0, 1};
  for (unsigned id = 2; id < 2 * dim; ++id)
    op.neumann.insert(id);
  return op;
}

template <int dim>
Columns s_parameters(const Solver<dim, Complex> &solver,
                     const Outputs<dim, Complex> &outputs = {}) {
  std::vector<Load<dim, Complex>> loads(solver.port_modes().size());
  for (std::size_t k = 0; k < loads.size(); ++k)
    loads[k].port_mode = k;
  Columns columns;
  solver.record(loads, outputs, [&](std::size_t, const auto &own) { columns.push_back(own); });
  return columns;
}

/// A random medium that varies across the ports too, on turned cells with hanging faces and mixed
/// orders, must keep its power, and be reciprocal.
template <int dim>
void check_random_guide(const unsigned seed) {
  tests::Random random(seed);
  const auto owner = tests::mesh_for_turned_cells<dim>();
  Triangulation<dim> &mesh = *owner, coarse;
  tests::make_scrambled_box(coarse, 2, 0.1, random);
  mesh.copy_triangulation(coarse);
  const Point<dim> corner = place<dim>(seed % 2, 0, 1);
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->center().distance(corner) < 0.55)
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();

  const Point<dim> wave = place<dim>(tests::draw(random), tests::draw(random), tests::draw(random));
  Operator<dim, Complex> op =
      rigid_guide<dim>([&](const Point<dim> &x) { return -22 - 4 * std::sin(2 * wave * x); });
  op.diffusion = [&](const Point<dim> &x) { return 1 + 0.3 * std::cos(wave * x + 1); };
  op.neumann.erase(2);
  if (seed % 2 == 0)
    op.robin.emplace(2, 0.7);
  Settings<dim> settings;
  settings.estimate = Estimate::never;
  settings.nodes_of_cell = [](const auto &cell) { return 6 + (cell->center()[1] > 0.5); };
  const Columns s = s_parameters(Solver<dim, Complex>(mesh, op, settings));
  ASSERT_GE(s.size(), 2);
  for (std::size_t j = 0; j < s.size(); ++j) {
    double power = 0;
    for (std::size_t i = 0; i < s.size(); ++i) {
      power += std::norm(s[j].leaving[i]);
      EXPECT_LT(std::abs(s[j].leaving[i] - s[i].leaving[j]), 1e-10);
    }
    EXPECT_NEAR(power, 1, 1e-5);
  }
}

TEST(Ports, RandomGuidesAreLosslessAndReciprocalOnRanks) {
  for (const unsigned seed : {1, 2}) {
    check_random_guide<2>(seed);
    check_random_guide<3>(seed);
  }
}

TEST(Ports, ModesConvergeOnHangingFaces) {
  Triangulation<3> mesh = cube_mesh<3>(2);
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  Operator<3, Complex> op = rigid_guide<3>(-64.);
  op.neumann.clear();
  const auto miss = [&](const unsigned p) {
    Settings<3> settings(p);
    settings.estimate = Estimate::never;
    const std::vector<PortMode> modes = Solver<3, Complex>(mesh, op, settings).port_modes();
    EXPECT_EQ(modes.size(), 6);
    return std::abs(modes[2].wavenumber - std::sqrt(64 - 5 * M_PI * M_PI));
  };
  const double fine = miss(8);
  EXPECT_LT(fine, 1e-5);
  EXPECT_LT(fine, 1e-3 * miss(5));
}

TEST(Ports, SumsOfSolutionsAndGradientsSeeThem) {
  const Triangulation<2> mesh = cube_mesh<2>(2);
  const auto bump = [](const Point<2> &x) { return std::pow(std::sin(M_PI * x[0]), 2) * x[1]; };
  const auto solver_for = [&](const double height) {
    return Solver<2, Complex>(
        mesh, rigid_guide<2>([&](const Point<2> &x) { return -16 + height * bump(x); }), {12});
  };
  Load<2, Complex> load;
  load.port_mode = 1;
  const auto solver = solver_for(3);
  const auto u = solver.solve({load})[0], v = solver.solve(1., 0.);
  const auto leaving = [](const auto &solution) { return solution.measure({}).leaving[1]; };
  EXPECT_LT(std::abs(leaving(2. * u - v) - (2. * leaving(u) - leaving(v))), 1e-13);

  const Field<2, Complex> weight = [](const Point<2> &x) { return x[0] * x[1]; };
  const auto integral = [&](const double height) {
    return solver_for(height).solve({load})[0].inner_product(weight);
  };
  const Complex slope = (integral(3.0001) - integral(2.9999)) / 2e-4;
  EXPECT_LT(std::abs(gradient_of_integral(solver, u, weight).reaction(bump) / slope - 1.), 1e-6);

  load.port_mode = 4;
  EXPECT_TRUE(refuses([&] { solver.solve({load}); }, "but 4 modes propagate"));
}

TEST(Sweeps, InterpolateAGuideInAnyOrder) {
  const Triangulation<2> mesh = cube_mesh<2>(2);
  std::vector<double> values;
  for (unsigned i = 0; i < 300; ++i)
    values.push_back(1 + (i * 37 % 200) / 100.);
  Outputs<2, Complex> outputs;
  outputs.for_sweep = true;
  unsigned n_solves = 0;
  const auto measure = [&](const std::size_t i, bool) {
    ++n_solves;
    return s_parameters(Solver<2, Complex>(mesh, rigid_guide<2>(-values[i] * values[i]), {10}),
                        outputs);
  };
  const auto points = interpolate_sweep<Complex>(values, 1e-6, measure);
  EXPECT_LT(n_solves, 20);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double miss = std::abs(points[i].loads[0].leaving[1] - std::polar(1., values[i]));
    EXPECT_LT(miss, 1e-6);
    EXPECT_LT(miss, 10 * points[i].loads[0].leaving_errors[1] + 1e-13);
  }
  EXPECT_TRUE(refuses([&] { write_touchstone("guide.s3p", {1.}, {points[0].loads}); }, ".s2p"));
  outputs.for_sweep = false;
  EXPECT_TRUE(refuses([&] { interpolate_sweep<Complex>(values, 1e-6, measure); }, "for_sweep"));
}

TEST(Revolution, AGradientIsTheBodys) {
  const Triangulation<2> mesh = cube_mesh<2>(2);
  Settings<2> settings(10);
  settings.axis = 1;
  const auto bump = [](const Point<2> &x) { return x[0] * x[0] + x[1]; };
  const auto solver_for = [&](const double height) {
    return Solver<2>(mesh, {[&](const Point<2> &x) { return 1 + height * bump(x); }}, settings);
  };
  const auto integral = [&](const double height) {
    return solver_for(height).solve(1., 0.).integral();
  };
  const auto solver = solver_for(1);
  const Derivative<2> derivative = gradient_of_integral(solver, solver.solve(1., 0.)).diffusion;
  const double slope = (integral(1.0001) - integral(0.9999)) / 2e-4;
  EXPECT_NEAR(derivative(bump) / slope, 1, 1e-6);
  EXPECT_NEAR(derivative.density().inner_product(bump) / slope, 1, 1e-6);
  EXPECT_NEAR(derivative.density().value({0, 0.3}), derivative.density().value({0.01, 0.3}), 1e-3);
}

template <int dim>
void check_inner_plane(const unsigned seed) {
  tests::Random random(seed);
  Triangulation<dim> mesh;
  tests::make_scrambled_box(mesh, 2, 0, random);
  Settings<dim> settings(6);
  for (const auto &face : mesh.active_face_iterators())
    if (face->center()[0] == 0.5)
      settings.inner_faces[face->index()] = 9;
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();

  // The source 2 on the plane gives u its kink.
  const auto exact = [](const Point<dim> &x) { return 3 * x[0] - std::abs(x[0] - 0.5) + x[1]; };
  Load<dim> load{0., exact};
  load.surfaces.push_back({{9}, {}, [](const Site<dim> &at) { return 2 * at.normal[0]; }});
  const Solution<dim> u = Solver<dim>(mesh, {}, settings).solve({load})[0];
  EXPECT_LT(u.relative_error(exact), 1e-13);
  EXPECT_NEAR(u.boundary_flux(9), 3, 1e-12);
  Outputs<dim> outputs;
  outputs.means = {{9}, {0, 1}};
  for (const double mean : {u.measure(outputs).means[0], u.measure(outputs).means[1] + 0.5})
    EXPECT_NEAR(mean, 2, 1e-12);
}

TEST(InnerFaces, KeepOneNormalOnTurnedAndHangingCells) {
  for (const unsigned seed : {1, 2, 3}) {
    check_inner_plane<2>(seed);
    check_inner_plane<3>(seed);
  }
}

} // namespace
