// The two-grid solve: it must agree with the direct one, in a number of steps that stays bounded.

#include "random_problems.h"
#include "support/points.h"

#include <steklov/matched_layer.h>

namespace steklov::tests {
namespace {

using internal::Tuning;

/// Solves by both methods, expects the same solutions, and returns the two-grid solve's report.
template <int dim, typename Number>
SolveReport compare(const Triangulation<dim> &mesh, const Operator<dim, Number> &op,
                    Settings<dim> settings, const unsigned coarse_p, const bool may_raise = false) {
  const std::vector<Load<dim, Number>> loads{
      {[](const Point<dim> &x) { return std::cos(3 * x[0] + x[1]); }, standing_wave<dim>(2)},
      {0, 1}};
  settings.family = NodeFamily::legendre;
  settings.warning = [](const std::string &) {};
  settings.method = Method::direct;
  const auto expected = Solver<dim, Number>(mesh, op, settings).solve(loads);

  Tuning tuning;
  tuning.coarse_nodes = coarse_p;
  tuning.coarse_nodes_are_fixed = !may_raise;
  settings.tuning = &tuning;
  settings.method = Method::two_grid;
  const auto actual = Solver<dim, Number>(mesh, op, settings).solve(loads);
  for (std::size_t k = 0; k < loads.size(); ++k)
    EXPECT_LT(actual[k].relative_error(expected[k].as_field()), 1e-10);
  EXPECT_TRUE(may_raise || actual[0].report().coarse_nodes == coarse_p);
  return actual[0].report();
}

template <int dim, typename Number>
void compare_at_random(const unsigned n_seeds) {
  for (unsigned seed = 0; seed < n_seeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed + 100 * dim);
    Triangulation<dim> mesh;
    const Settings<dim> settings = make_random_mesh(mesh, seed, random);
    const auto op = random_operator<dim, Number>(random, random());
    EXPECT_LT(compare(mesh, op, settings, 5 + seed % 2).iterations, 70);
  }
}

TEST(TwoGrid, EqualsDirectOnRandomProblems) {
  compare_at_random<2, double>(40);
  compare_at_random<2, Complex>(20);
  compare_at_random<3, double>(8);
  compare_at_random<3, Complex>(6);
}

// (f, A^-1 g) = (g, A^-1 f) and (f, A^-1 f) > 0, for noise at the nodes. LU keeps any unsymmetry.
template <int dim>
void check_symmetric_and_positive(const unsigned seed) {
  Random random(seed);
  Triangulation<dim> mesh;
  make_scrambled_box(mesh, 2, 0.3, random);
  refine_where(mesh, [](const auto &cell) { return cell->index() == 0; });
  Tuning tuning;
  tuning.interface.use_symmetry = false;
  Settings<dim> settings(4 + seed % 4, NodeFamily::legendre);
  settings.method = Method::direct;
  settings.tuning = &tuning;
  settings.warning = [](const std::string &) {};
  settings.map = [shear = 5 * draw(random)](Point<dim> x) { return x[0] += shear * x[1], x; };
  const Solver<dim> solver(mesh, {}, settings);

  const auto noise = [](const double phase) {
    return [phase](const Point<dim> &x) { return std::sin(300 * (oblique<dim>() * x) + phase); };
  };
  const auto &state = *solver.plain().problem;
  const auto solutions = solver.solve({{noise(0), 0}, {noise(1), 0}});
  double products[2][2] = {};
  for (std::size_t leaf = 0; leaf < state.operators->size(); ++leaf) {
    const auto &op = *(*state.operators)[leaf];
    const auto &basis = op.reference->inner_basis;
    const auto points =
        state.mesh->geometry[leaf].point_list(internal::cell_grid(dim, basis.nodes));
    const auto weights = internal::product_weights(dim, basis.weights);
    for (std::size_t i = 0; i < weights.size(); ++i)
      for (const unsigned k : {0, 1, 2, 3})
        products[k / 2][k % 2] +=
            weights[i] * op.volume[op.reference->inner_nodes[i]] *
            noise(k > 1)(internal::to_point<dim>(points[i])) *
            solutions[k % 2].data().values[leaf][op.reference->inner_nodes[i]];
  }
  EXPECT_NEAR(products[0][1], products[1][0], 1e-11 * products[0][0]) << seed;
  EXPECT_GT(products[0][0], 0) << seed;
  EXPECT_GT(products[0][0] * products[1][1], products[0][1] * products[1][0]) << seed;
}

TEST(WeakForm, IsSymmetricAndPositiveOnRandomShearedMeshes) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    check_symmetric_and_positive<2>(seed);
    check_symmetric_and_positive<3>(seed);
  }
}

Operator<2, Complex> absorbing(const double k) {
  auto op = helmholtz<2, Complex>(k);
  op.robin[0] = Complex(0, -k);
  return op;
}

TEST(TwoGrid, StepsDoNotGrowWithP) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global();
  const unsigned first = compare(mesh, absorbing(10), {16}, 10).iterations;
  for (const unsigned p : {24, 36})
    EXPECT_LE(compare(mesh, absorbing(10), {p}, 10).iterations, first + 4) << p;
}

TEST(TwoGrid, StepsDoNotGrowWithTheCells) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global();
  const unsigned first = compare(mesh, absorbing(8), {14}, 10).iterations;
  mesh.refine_global(2);
  EXPECT_LE(compare(mesh, absorbing(32), {14}, 10).iterations, first + 4);
}

TEST(TwoGrid, TakesAContrastOfAMillion) {
  Triangulation<2> mesh;
  make_box(mesh, 4);
  Operator<2> op;
  op.diffusion = [](const Site<2> &site) { return site.cell->center()[0] < 0.5 ? 1e6 : 1; };
  EXPECT_LT(compare(mesh, op, {16}, 7).iterations, 35);
}

TEST(TwoGrid, TakesAMatchedLayer) {
  Triangulation<2> mesh;
  make_box(mesh, 6);
  const MatchedLayer<2> layer{{1. / 6, 1. / 6}, {5. / 6, 5. / 6}, 1. / 6, 30};
  EXPECT_LT(compare(mesh, layer.apply(helmholtz<2, Complex>(30)), {18}, 10).iterations, 100);
}

TEST(TwoGrid, TakesCellsStretchedAHundredfold) {
  Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {4, 4}, {0, 0}, {1, 0.01});
  compare(mesh, helmholtz<2>(3), {14}, 7, true);
}

TEST(TwoGrid, TakesResonantLeaves) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  EXPECT_LT(compare(mesh, absorbing(2 * M_PI * std::sqrt(2.)), {18}, 12).iterations, 35);
}

TEST(TwoGrid, RaisesACoarseOrderThatMissesTheWave) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global(2);
  const SolveReport report = compare(mesh, absorbing(80), {30}, 5, true);
  EXPECT_EQ(report.method, Method::two_grid);
  EXPECT_GT(report.coarse_nodes, 12);
}

TEST(TwoGrid, EndsAtTheDirectSolveIfNoOrderWill) {
  Triangulation<2> mesh;
  make_box(mesh, 12);
  EXPECT_EQ(compare(mesh, helmholtz<2>(200.3), {8}, 4, true).method, Method::direct);
}

class Iterating : public testing::Test {
protected:
  Iterating() {
    dealii::GridGenerator::hyper_ball(mesh);
    settings.method = Method::two_grid;
  }

  Triangulation<2> mesh;
  Settings<2> settings{24};
};

TEST_F(Iterating, LoadsOfAnySizeShareABlock) {
  std::vector<Load<2>> loads{{0, 0}};
  for (int exponent = -200; exponent <= 200; exponent += 10)
    loads.push_back({0, [size = std::pow(10., exponent)](const Point<2> &x) {
                       return size * standing_wave<2>(3)(x);
                     }});
  const auto solutions = Solver<2>(mesh, helmholtz<2>(3), settings).solve(loads);
  const Point<2> x(0.2, 0.6);
  EXPECT_EQ(solutions[0].value(x), 0);
  for (std::size_t k = 1; k < loads.size(); ++k)
    EXPECT_NEAR(solutions[k].value(x) / std::pow(10., 10. * double(k) - 210),
                standing_wave<2>(3)(x), 1e-11);
  EXPECT_EQ(solutions.back().report().method, Method::two_grid);
}

TEST_F(Iterating, OverflowIsAnErrorAndSpoilsNothing) {
  Operator<2> op;
  op.diffusion = 1e-20;
  const Solver<2> solver(mesh, op, settings);
  EXPECT_TRUE(says(error_of([&] { solver.solve(1e300, 0); }), {"overflow"}));
  EXPECT_LT(solver.solve(0, 1).relative_error(1), 1e-12);
}

TEST_F(Iterating, AResonanceIsRefused) {
  const double first_zero_of_j0 = 2.404825557695773;
  EXPECT_TRUE(says(error_of([&] { Solver<2>(mesh, helmholtz<2>(first_zero_of_j0), settings); }),
                   {"singular"}));
}

TEST_F(Iterating, ThreadsMaySolveSideBySideWhileTheMethodChanges) {
  Tuning tuning;
  tuning.coarse_nodes = 8;
  settings.tuning = &tuning;
  settings.method = Method::automatic;
  const Solver<2> solver(mesh, {}, settings);
  EXPECT_LT(error_side_by_side(solver), 1e-10);
  EXPECT_EQ(solver.statistics().method, Method::two_grid);
  EXPECT_EQ(solver.solve(0, 1).report().method, Method::direct);
}

} // namespace
} // namespace steklov::tests
