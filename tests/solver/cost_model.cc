// What the cost model and the memory plan predict. Their counts are compared with those of real
// solves, and their seconds only with each other.

#include "problems.h"

#include "solver/cost_model.h"

namespace steklov::tests {
namespace {

using internal::CostModel;
using internal::direct_order;
using internal::MemoryPlan;

/// A two-grid solver of Helmholtz's equation on a box, and the model of its equations.
template <int dim>
struct Modelled {
  Modelled(const unsigned cells, const unsigned p, const double k, const unsigned coarse_p = 6) {
    make_box(mesh, cells);
    internal::Tuning tuning;
    tuning.coarse_nodes = coarse_p;
    tuning.coarse_nodes_are_fixed = true;
    Settings<dim> settings(p);
    settings.method = Method::two_grid;
    settings.estimate = Estimate::never;
    settings.tuning = &tuning;
    solver.emplace(mesh, helmholtz<dim>(k), settings);
  }

  CostModel model(const double memory_gb = 4) const {
    const auto &system = *solver->plain().problem->system;
    internal::BuildOptions options;
    options.memory = MemoryPlan({}, memory_gb);
    return {system, system.topology, Method::automatic, options};
  }

  Triangulation<dim> mesh;
  std::optional<Solver<dim>> solver;
};

template <int dim>
void check_steps(const unsigned cells, const double k) {
  for (const unsigned coarse_p : {6, 8}) {
    const Modelled<dim> problem(cells, 12, k, coarse_p);
    const double steps = problem.solver->solve(1, standing_wave<dim>(k)).report().iterations;
    EXPECT_GT(problem.model().n_steps(coarse_p), steps / 2) << dim << ' ' << k << ' ' << coarse_p;
    EXPECT_LT(problem.model().n_steps(coarse_p), steps * 2) << dim << ' ' << k << ' ' << coarse_p;
  }
}

TEST(CostModel, PredictsTheStepsWithinAFactorOfTwo) {
  check_steps<2>(8, 0);
  check_steps<2>(8, 31);
  check_steps<3>(3, 0);
  check_steps<3>(3, 9);
}

TEST(CostModel, HigherOrdersCostMoreToBuildAndTakeFewerSteps) {
  const Modelled<3> problem(3, 14, 15, 8);
  const CostModel model = problem.model();
  for (unsigned order = min_nodes; order + 1 < 14; ++order) {
    EXPECT_LT(model.build(order), model.build(order + 1));
    EXPECT_GT(model.n_steps(order), model.n_steps(order + 1));
    EXPECT_GT(model.next_order(order), order);
  }
  EXPECT_EQ(model.next_order(13), direct_order);
}

TEST(CostModel, MoreLoadsCallForHigherOrdersAndAtLastForTheDirectMethod) {
  const Modelled<3> problem(3, 14, 25, 10);
  const CostModel model = problem.model();
  unsigned order = model.best_order(1, true);
  EXPECT_LT(order, 14);
  for (const double n_loads : {10., 1e2, 1e3, 1e5}) {
    EXPECT_GE(model.best_order(n_loads, true), order);
    order = model.best_order(n_loads, true);
    EXPECT_LT(model.best_order(n_loads, false), 14);
  }
  EXPECT_EQ(order, direct_order);
}

TEST(CostModel, ChoosesOnlyWhatFits) {
  const Modelled<3> problem(3, 14, 3);
  const CostModel model = problem.model(0.03);
  EXPECT_FALSE(model.fits(direct_order));
  EXPECT_TRUE(model.fits(model.best_order(1e5, true)));
}

TEST(MemoryPlan, EarlyRefusalNeverAsksForMoreThanTheMethodsDo) {
  const Modelled<3> problem(3, 14, 3);
  double bytes = 0;
  for (const internal::FaceSet open : problem.solver->plain().problem->open)
    bytes += MemoryPlan::least_leaf_bytes(3, 14, open.size(), sizeof(double), Method::automatic,
                                          NodeFamily::legendre);
  EXPECT_LE(least_memory(3, 27, 14), bytes);
  for (const unsigned order : {min_nodes, direct_order})
    EXPECT_FALSE(problem.model(bytes / 1e9).fits(order));
}

TEST(MemoryPlan, GivesGmresShorterCyclesInLessRoom) {
  const auto gmres = [](const double gb) { return MemoryPlan({}, gb).for_gmres({}, 1e6, 0); };
  EXPECT_LT(gmres(0.05).cycle_length, gmres(0.2).cycle_length);
  for (const double gb : {0.05, 0.2, 1.})
    EXPECT_LT(2 * gmres(gb).cycle_length * double(gmres(gb).n_loads) * 1e6, gb * 1e9);
}

} // namespace
} // namespace steklov::tests
