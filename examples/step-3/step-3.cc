// Step 3: a variable coefficient, and convergence in p where there is no exact solution.
// usage: step-3 [LARGEST P]

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;

int main(int argc, char **argv) try {
  const int largest_p = argc > 1 ? Utilities::string_to_int(argv[1]) : 24;

  Triangulation<3> mesh;
  GridGenerator::hyper_rectangle(mesh, {1.1, -1, -1.2}, {2.1, 0, -0.2});
  mesh.refine_global();

  // A coefficient is any function of the point. Steklov never asks for its derivatives.
  const double k = 12;
  steklov::Operator<3> op;
  op.reaction = [k](const Point<3> &x) { return -k * k * (1 - x[2]); };

  const auto solve_as_in_the_paper = [&](const unsigned int p) {
    steklov::Settings<3> settings(p, steklov::NodeFamily::chebyshev);
    settings.method = steklov::Method::direct;
    return steklov::Solver<3>(mesh, op, settings).solve(1., 0.);
  };

  // The finest solution stands in for the exact one, so it takes the defaults, which are more
  // accurate. as_field() lets any solution on the same triangulation evaluate it.
  const auto finest = steklov::Solver<3>(mesh, op, {unsigned(largest_p)}).solve(1., 0.);
  finest.write_vtu("gravity.vtu");

  const auto print_probes = [](const int p, const steklov::Solution<3> &u) {
    std::printf("%3d %14.10f %14.10f %14.10f", p, u.value({1.6, -0.5, -0.7}),
                u.value({1.35, -0.3, -0.9}), u.value({1.9, -0.65, -0.45}));
  };
  std::printf("%3s %14s %14s %14s %11s\n", "p", "u(A)", "u(B)", "u(C)", "difference");
  for (int p = 14; p < largest_p; p += 4) {
    const auto u = solve_as_in_the_paper(p);
    print_probes(p, u);
    std::printf(" %11.2e\n", u.l2_norm(finest.as_field()) / finest.l2_norm());
  }
  print_probes(largest_p, finest);
  std::printf(" %11s\n", "-");
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
