// The estimate against the true error. If STEKLOV_CORPUS names a file, each problem and each of its
// outputs adds a line to it, for doc/estimate_plot.py.

#include "corpus.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/shared_tria.h>

#include <fstream>

namespace steklov::tests {
namespace {

constexpr double rounding_level = 1e-11;

/// An output's true error and its estimate, both over the solution's usual size.
struct Bar {
  const char *output;
  double error, estimate;
  bool has_warning;
};

/// The closed form's flux through the unit box's side 1.
template <int dim>
Complex true_flux(const Problem<dim> &problem) {
  constexpr double step = 2e-4;
  const dealii::QIterated<dim - 1> rule(dealii::QGauss<1>(16), dim == 2 ? 30 : 5);
  Complex sum = 0;
  for (unsigned q = 0; q < rule.size(); ++q) {
    const Point<dim> x = place<dim>(1, rule.point(q)[0], rule.point(q)[dim - 2]);
    for (unsigned a = 0; a < dim; ++a)
      for (const auto &[n, weight] : {std::pair(1, 45.), {2, -9.}, {3, 1.}}) {
        const Point<dim> shift = n * step * Point<dim>::unit_vector(a);
        sum += rule.weight(q) * problem.diffusion(x)[0][a] * weight / (60 * step) *
               (problem.exact(x + shift) - problem.exact(Point<dim>(x - shift)));
      }
  }
  return sum;
}

/// `fine` is any solution on the same cells, with enough nodes to integrate the closed form.
template <int dim>
std::vector<Bar> check_outputs(const Problem<dim> &problem, const Solution<dim, Complex> &u,
                               const Solution<dim, Complex> &fine, Random &random) {
  Outputs<dim, Complex> outputs;
  const auto anywhere = [&] { return place<dim>(draw(random), draw(random), draw(random)); };
  std::vector<Point<dim>> points(60);
  std::generate(points.begin(), points.end(), anywhere);
  const auto found = u.values(points);
  for (std::size_t i = 0; i < points.size() && outputs.probes.size() < 5; ++i)
    if (found[i].state == PointState::sound || found[i].state == PointState::rough)
      outputs.probes.push_back(points[i]);
  const auto weight = [wave = anywhere()](const Point<dim> &x) {
    return std::cos(1 + 3 * (wave * x));
  };
  if (problem.load.points.empty())
    outputs.integrals = {weight};
  if (problem.diffusion)
    outputs.fluxes = {{1}};
  outputs.wavenumber = problem.wavenumber;
  while (problem.far_field && outputs.far_field.size() < 4) {
    const Point<dim> direction = anywhere();
    outputs.far_field.push_back(direction / direction.norm());
  }

  const Measurements<Complex> measured = u.measure(outputs);
  const bool has_warning = !measured.warnings.empty() || !measured.report.warning.empty();
  double size = 0;
  for (const Point<dim> &x : points)
    size = std::max(size, std::min(std::abs(problem.exact(x)), 1.));
  std::vector<Bar> bars;
  const auto add = [&](const char *output, const Complex value, const Complex exact,
                       const double bar) {
    const double unit = std::max(size, std::abs(exact));
    bars.push_back({output, std::abs(value - exact) / unit, bar / unit, has_warning});
  };
  for (std::size_t i = 0; i < outputs.probes.size(); ++i)
    add("probe", measured.probes[i].value, problem.exact(outputs.probes[i]),
        measured.probe_errors.at(i));
  if (!outputs.integrals.empty())
    add("integral", measured.integrals[0],
        fine.integral_of([&](const Point<dim> &x) { return weight(x) * problem.exact(x); }),
        measured.integral_errors.at(0));
  if (problem.diffusion)
    add("flux", measured.fluxes[0], true_flux(problem), measured.flux_errors.at(0));
  for (std::size_t i = 0; i < outputs.far_field.size(); ++i)
    add("far field", measured.far_field[i], problem.far_field(outputs.far_field[i]),
        measured.far_field_errors.at(i));
  return bars;
}

template <int dim>
std::vector<Bar> check(Triangulation<dim> &mesh, const unsigned seed) {
  Random random(seed);
  const auto kind = Corpus<dim>::kinds()[seed % Corpus<dim>::kinds().size()];
  Corpus<dim> corpus(mesh, random);
  const Problem<dim> problem = (corpus.*kind.make)();

  Settings<dim> settings(problem.fewest_nodes +
                         random() % (problem.most_nodes - problem.fewest_nodes + 1));
  const unsigned way = random() % 4;
  const char *way_name = std::array{"auto", "direct", "two-grid", "chebyshev"}[way];
  settings.method = std::array{Method::automatic, Method::direct, Method::two_grid}[way % 3];
  settings.family = way == 3 ? NodeFamily::chebyshev : NodeFamily::automatic;
  if (random() % 4 == 0)
    settings.nodes_of_cell = [p = settings.nodes](const auto &cell) {
      return p + cell->active_cell_index() % 3;
    };
  std::string warnings;
  settings.warning = [&](const std::string &message) { warnings += message; };
  SCOPED_TRACE(
      internal::concat(kind.name, ", seed ", seed, ", p = ", settings.nodes, ", ", way_name));

  const auto u = Solver<dim, Complex>(mesh, problem.op, settings).solve({problem.load})[0];
  Settings<dim> fine_settings(dim == 2 ? 40 : 16);
  fine_settings.estimate = Estimate::never;
  fine_settings.method = Method::two_grid;
  const auto zero = Solver<dim, Complex>(mesh, {}, fine_settings).solve(0., 0.);
  const std::vector<Bar> bars = check_outputs(problem, u, zero, random);
  for (const Bar &bar : bars)
    EXPECT_TRUE(bar.has_warning || bar.error < std::max(100 * bar.estimate, rounding_level))
        << bar.output << ": " << bar.error << " against " << bar.estimate;

  const auto &communicator = u.data().mesh->communicator;
  const auto note = [&](const char *output, const double error, const double estimate) {
    if (const char *file = std::getenv("STEKLOV_CORPUS"); file && communicator.rank() == 0)
      std::ofstream(file, std::ios::app)
          << output << ',' << kind.name << ',' << kind.is_smooth << ',' << seed << ',' << dim << ','
          << way_name << ',' << error << ',' << estimate << '\n';
  };
  for (const Bar &bar : bars)
    note(bar.output, bar.error, bar.estimate);

  const double estimate = u.report().estimated_error.value_or(0);
  if (communicator.rank() == 0) {
    EXPECT_EQ(warnings.find("inaccurate") != std::string::npos, estimate >= 0.01) << warnings;
  }
  if (!problem.load.points
           .empty()) // No norm leaves out the layer and the pole, as the estimate does.
    return bars;
  const Complex mean = zero.integral_of(problem.exact) / zero.integral_of(1.);
  const double error = u.l2_norm(problem.exact) /
                       zero.l2_norm([&](const Point<dim> &x) { return problem.exact(x) - mean; });
  EXPECT_GT(10 * std::max(estimate, rounding_level), std::min(error, 1.)) << warnings;
  if (kind.is_smooth) {
    EXPECT_LT(std::min(estimate, 1.), 10 * std::max(error, rounding_level));
  }
  note("solution", error, estimate);
  return bars;
}

template <int dim>
void check_alone(const unsigned n_problems) {
  double n_bars = 0, n_fair = 0;
  for (unsigned seed = 0; seed < n_problems; ++seed) {
    Triangulation<dim> mesh;
    for (const Bar &bar : check(mesh, seed))
      if (std::max(bar.error, bar.estimate) > rounding_level) {
        ++n_bars;
        n_fair += std::abs(std::log10(bar.estimate / bar.error)) < 1;
      }
  }
  EXPECT_GT(n_fair / n_bars, 0.95);
}

TEST(Corpus, In2D) {
  check_alone<2>(224);
}

TEST(Corpus, In3D) {
  check_alone<3>(70);
}

TEST(Corpus, OnRanks) {
  for (unsigned seed = 1000; seed < 1028; ++seed) {
    dealii::parallel::shared::Triangulation<2> square(MPI_COMM_WORLD);
    dealii::parallel::shared::Triangulation<3> cube(MPI_COMM_WORLD);
    if (seed % 4 == 0)
      check(cube, seed);
    else
      check(square, seed);
  }
}

} // namespace
} // namespace steklov::tests
