// Step 4: curved domains, from a manifold and from a map with periodic faces.
// usage: step-4 [LARGEST P]

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold.h>

#include <cstdio>

using namespace dealii;

// Solves Helmholtz's equation for the wave of a point source outside the domain, at rising p.
// Nothing here knows that the domain is curved: fields are evaluated at physical points.
void study(const std::string &name, const Triangulation<3> &mesh, steklov::Settings<3> settings,
           const double k, const Point<3> &source, const int largest_p) {
  const auto exact = [=](const Point<3> &x) {
    const double r = x.distance(source);
    return std::cos(k * r) / (4 * numbers::PI * r);
  };
  steklov::Operator<3> op;
  op.reaction = -k * k;

  std::printf("%s, k = %g:\n%3s %10s %10s\n", name.c_str(), k, "p", "paper's", "default");
  for (int p = 10; p <= largest_p; p += 2) {
    settings.nodes = p;
    steklov::Settings<3> paper = settings;
    paper.family = steklov::NodeFamily::chebyshev;
    paper.method = steklov::Method::direct;
    std::printf("%3d %10.2e", p,
                steklov::Solver<3>(mesh, op, paper).solve(0., exact).relative_error(exact));

    const auto u = steklov::Solver<3>(mesh, op, settings).solve(0., exact);
    std::printf(" %10.2e\n", u.relative_error(exact));
    if (p + 2 > largest_p)
      u.write_vtu(name + ".vtu");
  }
}

// An ordinary deal.II manifold. Its push_forward_gradient() is not needed.
class Wavy : public ChartManifold<3> {
public:
  Point<3> push_forward(const Point<3> &x) const override { return {x[0], x[1] / psi(x), x[2]}; }
  Point<3> pull_back(const Point<3> &x) const override { return {x[0], x[1] * psi(x), x[2]}; }
  std::unique_ptr<Manifold<3>> clone() const override { return std::make_unique<Wavy>(); }

private:
  static double psi(const Point<3> &x) { return 1 - std::sin(6 * x[0]) / 4; }
};

void wavy_box(const int largest_p) {
  Triangulation<3> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {4, 4, 4}, {1.1, -1, -1.2}, {2.1, 0, -0.2});
  const Wavy wavy;
  GridTools::transform([&](const Point<3> &x) { return wavy.push_forward(x); }, mesh);
  mesh.set_all_manifold_ids(0);
  mesh.set_manifold(0, wavy);
  study("wavy", mesh, {}, 16, {0, 0, 0}, largest_p);
}

void annulus(const int largest_p) {
  // A box in (radius, angle, height). Its faces 2 and 3, at the angles 0 and 2 pi, are joined.
  Triangulation<3> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {2, 12, 1}, {1, 0, -0.25},
                                            {2, 2 * numbers::PI, 0.25}, /* colorize */ true);
  std::vector<GridTools::PeriodicFacePair<Triangulation<3>::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(mesh, 2, 3, /* direction */ 1, pairs);
  mesh.add_periodicity(pairs);

  // A map needs no inverse, and the mesh stays a box.
  steklov::Settings<3> settings;
  settings.map = [](const Point<3> &x) {
    return Point<3>(x[0] * std::cos(x[1]), x[0] * std::sin(x[1]), x[2]);
  };
  study("annulus", mesh, settings, 8, {0.3, 0.2, 0}, largest_p);
}

int main(int argc, char **argv) try {
  const int largest_p = std::max(10, argc > 1 ? Utilities::string_to_int(argv[1]) : 14);
  wavy_box(largest_p);
  annulus(largest_p);
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
