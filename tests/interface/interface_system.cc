// The ordering, and the routes to MUMPS.

#include "problems.h"

#include "interface/mumps_common.h"
#include "interface/nested_dissection.h"

#include <csignal>

namespace steklov::tests {
namespace {

using namespace internal;

class InterfaceSystem : public testing::Test {
protected:
  InterfaceSystem() {
    make_box(mesh, 3);
    refine_where(mesh, [](const auto &cell) { return cell->index() == 13; });
    settings.tuning = &tuning;
    settings.method = Method::direct;
  }

  /// Builds with the present settings, and checks the solution against the closed form.
  template <typename Number = double>
  FactorReport solve() {
    const Solver<3, Number> solver(mesh, helmholtz<3, Number>(k), settings);
    EXPECT_LT(solver.solve(0, standing_wave<3>(k)).relative_error(standing_wave<3>(k)), 1e-9);
    return solver.plain().linear->report().factors;
  }

  const double k = 2;
  Triangulation<3> mesh;
  Tuning tuning;
  Settings<3> settings{9, NodeFamily::chebyshev};
};

#if defined(DEBUG) && !DEAL_II_VERSION_GTE(9, 5, 0)
constexpr bool has_wrapper = false;
#else
constexpr bool has_wrapper = true;
#endif

TEST_F(InterfaceSystem, RealSystemsGoThroughTheWrapperInOurOrder) {
  const FactorReport wrapped = solve();
  EXPECT_EQ(wrapped.through_wrapper, has_wrapper);
  tuning.interface.single_precision = true;
  const FactorReport direct = solve();
  EXPECT_TRUE(direct.single_precision && !direct.through_wrapper);
  EXPECT_NEAR(wrapped.flops / direct.flops, 1, 0.01);
}

TEST_F(InterfaceSystem, SymmetricOnesGoThroughItIfAllowed) {
  settings.family = NodeFamily::legendre;
  for (const bool wrap : {true, false}) {
    tuning.interface.wrap_symmetric = wrap;
    const FactorReport report = solve();
    EXPECT_TRUE(report.symmetric);
    EXPECT_EQ(report.through_wrapper, wrap && has_wrapper);
  }
}

TEST_F(InterfaceSystem, BlocksOfSeveralSizesKeepTheirAnalysis) {
  settings.nodes_of_cell = [](const auto &cell) { return cell->index() < 9 ? 9 : 10; };
  EXPECT_FALSE(solve().through_wrapper);
}

TEST(DefaultPath, FactorsTheCoarseLevelThroughTheWrapper) {
  Triangulation<3> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  // On the ball's seven cells, the discretization error is 1e-8 at p = 16 and 1.3e-9 at p = 18.
  const Solver<3> solver(mesh, helmholtz<3>(2), {20});
  const FactorReport report = solver.plain().linear->report().factors;
  EXPECT_EQ(solver.statistics().method, Method::two_grid);
  EXPECT_TRUE(report.symmetric);
  EXPECT_EQ(report.through_wrapper, has_wrapper);
  EXPECT_LT(solver.solve(0, standing_wave<3>(2)).relative_error(standing_wave<3>(2)), 1e-9);
}

// On a large planar mesh, MUMPS orders a wrapped symmetric matrix by itself, with PORD.
TEST(Ordering, LeavesTheRandomNumbersOfTheHostAlone) {
  Triangulation<2> mesh;
  make_box(mesh, 36);
  Tuning tuning;
  tuning.interface.wrap_symmetric = true;
  Settings<2> settings{4, NodeFamily::legendre};
  settings.tuning = &tuning;
  settings.method = Method::direct;
  // NOLINTBEGIN(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp): rand() is the subject.
  std::srand(7);
  const int expected = std::rand();
  std::srand(7);
  const Solver<2> solver(mesh, {}, settings);
  EXPECT_EQ(std::rand(), expected);
  // NOLINTEND(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp)
}

TEST_F(InterfaceSystem, SymmetryHalvesTheWork) {
  settings.family = NodeFamily::legendre;
  settings.nodes_of_cell = [](const auto &cell) { return 9 + cell->index() % 2; };
  tuning.interface.wrap_symmetric = false;
  const FactorReport symmetric = solve();
  EXPECT_TRUE(symmetric.symmetric && solve<Complex>().symmetric);
  tuning.interface.use_symmetry = false;
  EXPECT_LT(symmetric.flops, 0.6 * solve().flops);
}

TEST_F(InterfaceSystem, InexactFactorsAreRefined) {
  tuning.interface.single_precision = true;
  EXPECT_TRUE(solve<Complex>().single_precision);
}

TEST_F(InterfaceSystem, SinglePrecisionStepsInWhenMemoryIsShort) {
  settings.memory_gb = 0.25;
  FactorReport report;
  while (!(report = solve()).single_precision)
    settings.memory_gb *= 0.87;
  EXPECT_LT(report.bytes, 1e9 * settings.memory_gb);
}

TEST_F(InterfaceSystem, TooLittleWorkspaceIsRetried) {
  tuning.interface.extra_workspace = -60;
  EXPECT_GT(solve().n_retries, 0);
  EXPECT_GT(solve<Complex>().n_retries, 0);
}

TEST(MumpsErrors, RetriesGrowAndEnd) {
  const auto needing = [](const int percent) {
    return [percent](const int extra) { return std::pair(extra < percent ? -9 : 0, 5); };
  };
  EXPECT_EQ(factor_with_retries(15, needing(10)), 0);
  EXPECT_EQ(factor_with_retries(15, needing(100)), 2);
  EXPECT_TRUE(
      says(error_of([&] { factor_with_retries(15, needing(1000000)); }), {"too little workspace"}));
}

TEST(MumpsErrors, NameTheirCause) {
  EXPECT_TRUE(says(error_of([] { check_mumps(-10, 3); }), {"singular"}));
  EXPECT_THROW(check_mumps(-13, 3), TooLarge);
  EXPECT_TRUE(says(error_of([] { check_mumps(-3, 4); }), {"INFOG(1) = -3, INFOG(2) = 4"}));
}

LeafGraph square_graph(const int n, const bool with_coordinates) {
  LeafGraph graph;
  const auto face = [&](const int axis, const int i, const int j) {
    return i == 0 || i == n ? LeafGraph::none : (axis * (n - 1) + i - 1) * n + j;
  };
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j) {
      // Without useful coordinates, only METIS finds good cuts.
      graph.centers.push_back(with_coordinates ? Vec3{1. * i, 1. * j, 0}
                                               : Vec3{std::sin(i * 7. + j * j), 0, 0});
      graph.blocks.push_back({face(0, i, j), face(0, i + 1, j), face(1, j, i), face(1, j + 1, i),
                              LeafGraph::none, LeafGraph::none, LeafGraph::none});
    }
  graph.block_sizes.assign(std::size_t(2) * n * (n - 1), 1);
  return graph;
}

TEST(Ordering, FactorsGrowAsForNestedDissection) {
  const auto entries = [](const int n, const bool with_coordinates) {
    const LeafGraph graph = square_graph(n, with_coordinates);
    const Dissection dissection = nested_dissection(graph);
    EXPECT_EQ(std::set(dissection.position.begin(), dissection.position.end()).size(),
              graph.block_sizes.size());
    return dissection.factor_entries;
  };
  // n^2 log n, where a banded order would give n^3.
  EXPECT_LT(entries(64, true) / entries(32, true), 5.4);
  EXPECT_LT(entries(64, false), 1.3 * entries(64, true));
}

// Some of METIS's routines install a handler of their own.
TEST(Ordering, LetsSigtermEndTheProcess) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto order_until_ended = [](const int delay) {
    const LeafGraph graph = square_graph(100, false);
    std::signal(SIGTERM, SIG_DFL);
    std::thread([delay, main = pthread_self()] {
      std::this_thread::sleep_for(std::chrono::milliseconds(delay));
      pthread_kill(main, SIGTERM);
    }).detach();
    for (unsigned repeat = 0; repeat < 50; ++repeat)
      nested_dissection(graph);
  };
  for (const int delay : {11, 23, 37, 53, 71})
    EXPECT_EXIT(order_until_ended(delay), testing::KilledBySignal(SIGTERM), "");
}

TEST(Leaves, CongruentOnesShareTheirWork) {
  Triangulation<3> mesh;
  make_second_paper_box(mesh, 3);
  const auto n_maps = [&](const Settings<3> &settings) {
    const LeafWork work =
        Solver<3>(mesh, helmholtz<3>(3), settings).plain().linear->report().leaf_work;
    return work.n_dense + work.n_iterative + work.n_separable;
  };
  Settings<3> settings(8);
  EXPECT_EQ(n_maps(settings), 1);
  settings.map = wavy;
  EXPECT_EQ(n_maps(settings), 9);
}

TEST(Leaves, FactorsAreKeptWithinTheBudget) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  Tuning tuning;
  tuning.leaf_method = LeafMethod::dense;
  Settings<2> settings(16);
  settings.method = Method::direct;
  settings.tuning = &tuning;
  for (const double budget : {0., 1e9}) {
    tuning.factor_budget = budget;
    const Solver<2> solver(mesh, helmholtz<2>(3), settings);
    const std::size_t before = solver.plain().linear->report().leaf_work.n_factorizations;
    EXPECT_LT(solver.solve(0, standing_wave<2>(3)).relative_error(standing_wave<2>(3)), 1e-8);
    EXPECT_EQ(solver.plain().linear->report().leaf_work.n_factorizations > before, budget == 0);
  }
}

TEST(Threads, MaySolveSideBySide) {
  Triangulation<2> mesh;
  make_box(mesh, 6);
  EXPECT_LT(error_side_by_side(Solver<2>(mesh, {})), 1e-11);
}

} // namespace
} // namespace steklov::tests
