// Step 2: Helmholtz's equation as k grows, and many right-hand sides for one factorization.
// usage: step-2 [MOST CELLS A DIRECTION]

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;

// The standing wave of a point source. It solves the equation in any box that leaves it outside.
auto wave(const double k, const Point<3> &source = {}) {
  return [=](const Point<3> &x) {
    const double r = x.distance(source);
    return std::cos(k * r) / (4 * numbers::PI * r);
  };
}

Triangulation<3> box(const unsigned int n) {
  Triangulation<3> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {n, n, n}, {-1.1, 1, 1.2}, {0.1, 2, 2.2});
  return mesh;
}

// The paper's nodes and method. Plain `{p}` would let Steklov choose.
steklov::Settings<3> as_in_the_paper(const unsigned int p) {
  steklov::Settings<3> settings(p, steklov::NodeFamily::chebyshev);
  settings.method = steklov::Method::direct;
  return settings;
}

steklov::Solver<3> helmholtz(const Triangulation<3> &mesh, const double k,
                             const steklov::Settings<3> &settings) {
  steklov::Operator<3> op;
  op.reaction = -k * k;
  return {mesh, op, settings};
}

void raise_p() {
  std::printf("Relative errors on 2^3 cells:\n%4s %10s %10s\n", "p", "k=16", "k=30");
  const auto mesh = box(2);
  for (const unsigned int p : {16, 18, 20}) {
    std::printf("%4u", p);
    for (const double k : {16, 30}) {
      const auto u = helmholtz(mesh, k, {p}).solve(0., wave(k));
      std::printf(" %10.2e", u.relative_error(wave(k)));
      if (p == 20 && k == 30)
        u.write_vtu("helmholtz.vtu");
    }
    std::printf("\n");
  }
}

// The mesh grows with k, so that the box's longest side keeps 10 nodes a wavelength.
void raise_k(const int most_cells) {
  std::printf("\n10 nodes a wavelength, p = 12:\n%6s %7s %9s %10s %10s %10s\n", "cells", "k",
              "nodes", "interface", "paper's", "default");
  const unsigned int p = 12;
  for (int n = 2; n <= most_cells; ++n) {
    const double k = 2 * numbers::PI * n * p / (10 * 1.2);
    const auto mesh = box(n);
    const auto paper = helmholtz(mesh, k, as_in_the_paper(p));
    const steklov::Statistics &size = paper.statistics();
    std::printf("%6zu %7.2f %9zu %10zu", size.n_leaves, k, size.n_nodes, size.n_interface_unknowns);
    for (const auto &solver : {paper, helmholtz(mesh, k, {p})})
      std::printf(" %10.2e", solver.solve(0., wave(k)).relative_error(wave(k)));
    std::printf("\n");
  }
}

// The source moves along the x axis. All its positions go through the factors together.
void move_the_source() {
  const double k = 16;
  const auto mesh = box(2);
  const auto solver = helmholtz(mesh, k, {14});
  const auto wave_from = [k](const unsigned int i) { return wave(k, {-2 + 0.1 * i, 0, 0}); };

  std::vector<steklov::Load<3>> loads(32);
  for (unsigned int i = 0; i < loads.size(); ++i)
    loads[i].boundary = wave_from(i);
  const std::vector<steklov::Solution<3>> solutions = solver.solve(loads);

  double worst = 0;
  for (unsigned int i = 0; i < solutions.size(); ++i)
    worst = std::max(worst, solutions[i].relative_error(wave_from(i)));
  std::printf("\nlargest error of %zu right-hand sides = %.2e\n", solutions.size(), worst);
}

int main(int argc, char **argv) try {
  const int most_cells = argc > 1 ? Utilities::string_to_int(argv[1]) : 5;
  raise_p();
  raise_k(most_cells);
  move_the_source();
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
