// The estimate against the true error. If STEKLOV_CORPUS names a file, each problem adds a line to
// it, for doc/estimate_plot.py.

#include "corpus.h"

#include <deal.II/distributed/shared_tria.h>

#include <fstream>

namespace steklov::tests {
namespace {

constexpr double rounding_level = 1e-11;

template <int dim>
void check(Triangulation<dim> &mesh, const unsigned seed) {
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

  const auto u = Solver<dim, Complex>(mesh, problem.op, settings)
                     .solve(problem.load.source, problem.load.boundary);
  const auto zero = Solver<dim, Complex>(mesh, {}, {settings.nodes}).solve(0., 0.);
  const double error = u.l2_norm(problem.exact) / zero.l2_norm(problem.exact);
  const double estimate = u.report().estimated_error.value_or(0);
  EXPECT_GT(10 * std::max(estimate, rounding_level), std::min(error, 1.)) << warnings;
  if (kind.is_smooth) {
    EXPECT_LT(std::min(estimate, 1.), 10 * std::max(error, rounding_level));
  }

  const auto &communicator = u.data().mesh->communicator;
  if (communicator.rank() != 0)
    return;
  EXPECT_EQ(warnings.find("inaccurate") != std::string::npos, estimate >= 0.01) << warnings;
  if (const char *file = std::getenv("STEKLOV_CORPUS"))
    std::ofstream(file, std::ios::app)
        << kind.name << ',' << kind.is_smooth << ',' << dim << ',' << communicator.size() << ','
        << way_name << ',' << error << ',' << estimate << '\n';
}

template <int dim>
void check_alone(const unsigned n_problems) {
  for (unsigned seed = 0; seed < n_problems; ++seed) {
    Triangulation<dim> mesh;
    check(mesh, seed);
  }
}

TEST(Corpus, In2D) {
  check_alone<2>(176);
}

TEST(Corpus, In3D) {
  check_alone<3>(55);
}

TEST(Corpus, OnRanks) {
  for (unsigned seed = 1000; seed < 1022; ++seed) {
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
