// Step 1: Poisson's equation on a box, and its convergence in h and in p.
// usage: step-1 [REFINEMENTS]

#include <steklov/solver.h>

#include <deal.II/base/convergence_table.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

using namespace dealii;

// The field of a point charge at the origin, which lies outside the box.
double exact(const Point<3> &x) {
  return 1 / (4 * numbers::PI * x.norm());
}

// A whole use of Steklov: a mesh, an operator, a solver and a solution.
steklov::Solution<3> solve(const int refinements, const steklov::Settings<3> &settings) {
  Triangulation<3> mesh;
  GridGenerator::hyper_rectangle(mesh, {-1.1, 1, 1.2}, {0.1, 2, 2.2});
  mesh.refine_global(refinements);

  // Unless its coefficients are set, an operator is -Laplace with Dirichlet conditions.
  const steklov::Operator<3> laplace;
  const steklov::Solver<3> solver(mesh, laplace, settings);

  // The source and the boundary values may be constants, functions, lambdas or dealii::Functions.
  // The solution outlives the solver and the mesh.
  return solver.solve(0., exact);
}

// One row of a convergence table. The chebyshev nodes with the direct method are the paper's.
void add_row(ConvergenceTable &table, const int refinements, const unsigned int p) {
  table.add_value("cells", 1U << (3 * refinements));
  table.add_value("p", p);
  for (const auto &[name, family] : {std::pair("chebyshev", steklov::NodeFamily::chebyshev),
                                     std::pair("legendre", steklov::NodeFamily::legendre)}) {
    steklov::Settings<3> settings(p, family);
    settings.method = steklov::Method::direct;
    table.add_value(name, solve(refinements, settings).relative_error(exact));
    table.set_scientific(name, true);
    table.set_precision(name, 2);
  }
}

int main(int argc, char **argv) try {
  const int most_refinements = argc > 1 ? Utilities::string_to_int(argv[1]) : 3;

  // 2^3 cells, each with p = 10 nodes a direction. Steklov chooses the rest.
  const auto u = solve(1, {10});
  const Point<3> probe(-0.3, 1.2, 1.5);
  std::cout.precision(12);
  std::cout << "u(-0.3, 1.2, 1.5) = " << u.value(probe) << '\n'
            << "exact             = " << exact(probe) << '\n';
  u.write_vtu("poisson.vtu");

  std::cout << "\nRelative errors and their orders, as the cells are halved:\n";
  ConvergenceTable in_h;
  for (int refinements = 1; refinements <= std::max(2, most_refinements); ++refinements)
    add_row(in_h, refinements, 6);
  in_h.evaluate_convergence_rates("chebyshev", ConvergenceTable::reduction_rate_log2);
  in_h.evaluate_convergence_rates("legendre", ConvergenceTable::reduction_rate_log2);
  in_h.write_text(std::cout);

  std::cout << "\nRelative errors, as p rises:\n";
  ConvergenceTable in_p;
  for (unsigned int p = 4; p <= 12; p += 2)
    add_row(in_p, 1, p);
  in_p.write_text(std::cout);
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}
