// Step 12: an inverse problem. A hidden inclusion is recovered from the waves that it scatters.
// usage: step-12 [FREQUENCIES]

#include <steklov/gradient.h>
#include <steklov/matched_layer.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/vector.h>
#include <deal.II/optimization/solver_bfgs.h>

#include <cstdio>
#include <fstream>

using namespace dealii;
using Complex = std::complex<double>;
using Solver = steklov::Solver<2, Complex>;

// The medium has c = -k^2 (1 + q). This is the q to be found: a curved bar and a weak spot.
double hidden(const Point<2> &x) {
  const double bar = std::pow(x[0] / 0.32, 4) + std::pow((x[1] - 0.25 + x[0] * x[0]) / 0.13, 2);
  return 0.6 * std::exp(-bar) - 0.3 * std::exp(-x.distance_square({0.1, -0.22}) / 0.015);
}

// The unknowns are q's values on an n x n grid over [-1.25, 1.25]^2.
constexpr unsigned int n = 41;
const Point<2> corner(1.25, 1.25);

Point<2> grid_point(const unsigned int i) {
  const unsigned int column = i / n, row = i % n;
  return {2.5 * column / (n - 1) - 1.25, 2.5 * row / (n - 1) - 1.25};
}

Point<2> on_circle(const unsigned int i, const unsigned int count) {
  return {std::cos(2 * numbers::PI * i / count), std::sin(2 * numbers::PI * i / count)};
}

// At one frequency, 12 plane waves are recorded by 40 receivers around the inclusion.
struct Experiment {
  explicit Experiment(const double k) : k(k), waves(12) {
    GridGenerator::subdivided_hyper_cube(mesh, 7, -1.75, 1.75);
    for (unsigned int i = 0; i < waves.size(); ++i)
      waves[i].incident = {on_circle(i, waves.size()), k};
    for (unsigned int i = 0; i < 40; ++i)
      receivers.push_back(on_circle(i, 40));

    // The measurements come from the formula itself, on finer cells with more nodes. With the
    // inversion's own discretization, its errors would cancel and flatter the result.
    Triangulation<2> fine;
    GridGenerator::subdivided_hyper_cube(fine, 14, -1.75, 1.75);
    const auto op = with_layer([k](const Point<2> &x) { return -k * k * (1 + hidden(x)); });
    data = Solver(fine, op, {16}).record(waves, receivers);
  }

  steklov::Operator<2, Complex> with_layer(const steklov::Field<2, Complex> &reaction) const {
    steklov::Operator<2, Complex> op;
    op.reaction = reaction;
    return steklov::MatchedLayer<2>{-corner, corner, 0.5, k, /* reflection */ 1e-6}.apply(op);
  }

  // Returns the misfit of a guess, and sets its gradient.
  double misfit(const Vector<double> &q, Vector<double> &gradient) const {
    const steklov::DataGrid<2> grid(std::vector(q.begin(), q.end()), {n, n}, -corner, corner);
    const auto c = grid.as_field<Complex>([this](const double v) { return -k * k * (1 + v); });
    steklov::Settings<2> settings(12);
    settings.estimate = steklov::Estimate::never;
    const Solver solver(mesh, with_layer(c), settings);

    // One solve for each wave, and one transposed solve with the same factors.
    const auto result = steklov::gradient_of_misfit(solver, solver.solve(waves), receivers, data);
    const std::vector<Complex> slopes = result.reaction.on(grid, [this](double) { return -k * k; });

    // The inclusion is known to lie within r = 0.62, so q stays zero outside.
    for (unsigned int i = 0; i < q.size(); ++i)
      gradient[i] = grid_point(i).norm() < 0.62 ? slopes[i].real() : 0;
    return result.value.real();
  }

  double k;
  Triangulation<2> mesh;
  std::vector<steklov::Load<2, Complex>> waves;
  std::vector<Point<2>> receivers;
  std::vector<std::vector<Complex>> data;
};

int main(int argc, char **argv) try {
  const int n_frequencies = argc > 1 ? Utilities::string_to_int(argv[1]) : 3;
  Vector<double> q(n * n), truth(n * n), gradient(n * n);
  for (unsigned int i = 0; i < truth.size(); ++i)
    truth[i] = hidden(grid_point(i));

  // Long waves find the outline, and each shorter one starts from the last result.
  std::printf("%3s %14s %14s %11s\n", "k", "misfit before", "misfit after", "error of q");
  for (int frequency = 1; frequency <= n_frequencies; ++frequency) {
    const Experiment experiment(5. * frequency);
    const double before = experiment.misfit(q, gradient);

    IterationNumberControl control(/* steps */ 12, 0.);
    SolverBFGS<Vector<double>>(control).solve(
        [&](const Vector<double> &x, Vector<double> &g) { return experiment.misfit(x, g); }, q);

    Vector<double> error = q;
    error -= truth;
    std::printf("%3g %14.2e %14.2e %11.3f\n", experiment.k, before, experiment.misfit(q, gradient),
                error.l2_norm() / truth.l2_norm());
  }

  std::ofstream table("media.txt");
  for (unsigned int i = 0; i < q.size(); ++i)
    table << truth[i] << ' ' << q[i] << '\n';
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
