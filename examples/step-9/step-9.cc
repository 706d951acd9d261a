// Step 9: a nonlinear problem, the minimal surface, by Newton's method around the linear solver.
// usage: step-9 [P]

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;
using Site = steklov::Site<2>;
using Solution = steklov::Solution<2>;

double area(const Solution &u) {
  return u.integral_of([&](const Site &at) { return std::sqrt(1 + at.gradient(u).norm_square()); });
}

// Solves div F = 0 for F = grad u / sqrt(1 + |grad u|^2), and calls `report` after each step.
Solution minimal_surface(const Triangulation<2> &mesh, const steklov::Field<2> &rim,
                         steklov::Settings<2> settings,
                         const std::function<void(const Solution &)> &report) {
  settings.estimate = steklov::Estimate::never; // The early steps' errors are of no interest.
  steklov::Solver<2> solver(mesh, {}, settings);
  Solution u = solver.solve(0., rim); // The harmonic guess.

  // Near u, the F of another function v is a grad v + rest.
  steklov::Operator<2> linearized;
  linearized.diffusion = [&](const Site &at) {
    const Tensor<1, 2> slope = at.gradient(u);
    const double stretch = 1 + slope.norm_square();
    const Tensor<2, 2> identity = unit_symmetric_tensor<2>();
    return (identity - outer_product(slope, slope) / stretch) / std::sqrt(stretch);
  };
  const auto rest = [&](const Site &at) {
    const Tensor<1, 2> slope = at.gradient(u);
    return slope * slope.norm_square() / std::pow(1 + slope.norm_square(), 1.5);
  };

  for (unsigned int step = 1; step <= 40; ++step) {
    solver.reinit(linearized);
    const Solution update = solver.solve(0., rim, rest) - u; // -div(a grad v) = div rest

    // The surface minimizes the area, so halve the step while that lowers it.
    const double size = update.l2_norm() / u.l2_norm();
    double length = 1;
    while (size > 1e-3 && area(u + length / 2 * update) < area(u + length * update))
      length /= 2;
    u += length * update;

    std::printf("%4u %7.4f %9.2e", step, length, size);
    report(u);
    if (size < 1e-8)
      return u;
  }
  throw std::runtime_error("Newton's method does not converge.");
}

int main(int argc, char **argv) try {
  const unsigned int p = argc > 1 ? Utilities::string_to_int(argv[1]) : 12;

  // Scherk's surface is known in closed form.
  const auto scherk = [](const Point<2> &x) { return std::log(std::cos(x[1]) / std::cos(x[0])); };
  Triangulation<2> square;
  GridGenerator::subdivided_hyper_cube(square, 6, -1, 1);
  std::printf("step  length    update     error\n");
  minimal_surface(square, scherk, {p}, [&](const Solution &u) {
    std::printf(" %9.2e\n", u.l2_norm(scherk) / u.l2_norm());
  }).write_vtu("scherk.vtu");

  // A wavy wire. The film hangs almost vertically from it, so the cells shrink towards the rim.
  const auto wire = [](const Point<2> &x) { return std::sin(2 * numbers::PI * (x[0] + x[1])); };
  Triangulation<2> disc;
  GridGenerator::hyper_ball(disc);
  disc.refine_global(2);
  for (unsigned int round = 0; round < 3; ++round) {
    for (const auto &cell : disc.active_cell_iterators())
      if (cell->at_boundary())
        cell->set_refine_flag();
    disc.execute_coarsening_and_refinement();
  }
  std::printf("\nstep  length    update         area   u(0.3, 0.2)\n");
  minimal_surface(disc, wire, {p}, [](const Solution &u) {
    std::printf(" %12.8f %13.9f\n", area(u), u.value({0.3, 0.2}));
  }).write_vtu("film.vtu");
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
