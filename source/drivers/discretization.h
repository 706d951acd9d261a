#pragma once

#include "checks/well_posedness.h"
#include "drivers/load_plan.h"
#include "drivers/sampled_leaves.h"
#include "solution/probes.h"
#include "solver/free_constant.h"

#include <steklov/solver.h>

#include <atomic>

namespace steklov::internal {

/// What a solver leaves to the next one on the same mesh.
template <int dim>
struct Groundwork {
  Settings<dim> settings; ///< Without what may be gone by then.
  Tuning tuning;
  std::shared_ptr<const LeafMesh<dim>> mesh, richer;
  std::shared_ptr<const Skeleton> skeleton;
  std::set<dealii::types::boundary_id> flux_ids;
};

/// Samples the user's fields on the leaves, and leaves the algebra to SystemSolver. All calls are
/// collective.
template <int dim, typename Number>
class Discretization {
public:
  struct Solved {
    std::shared_ptr<SolutionData<dim, Number>> data;
    Imbalance imbalance; ///< Zero unless the problem has a free constant.
  };

  /// What some loads need beside their fields.
  struct Batch {
    std::vector<std::shared_ptr<const LoadPlan>> plans; ///< One for each load, or none.
    std::vector<LeafShares<Number>> shares;
    std::vector<char> wanted; ///< If not empty, only these leaves get values.
    std::size_t n_more = 0;   ///< The loads that are known to follow.
  };

  /// `n_loads` is the least number of loads that will come.
  Discretization(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Settings<dim> &settings, double n_loads = 1,
                 const Groundwork<dim> *earlier = nullptr);

  /// The leaves of `plain` with `added_nodes` more. It has no solver yet. If there is a
  /// `twin` of those leaves, it lends its shapes.
  Discretization(const Discretization &plain, const Operator<dim, Number> &op,
                 const Settings<dim> &settings, const LeafMesh<dim> *twin = nullptr);

  Groundwork<dim> groundwork(Settings<dim> settings) const;

  /// Gives the richer leaves a solver, unless they have one: with factors of its own, or from those
  /// of `plain` where they serve.
  void build(double n_loads);
  void build_from(const Discretization &plain);
  void drop_solver() { solver.reset(); }

  /// Throws if the mesh has changed, or the load's boundary ids are not its own. Not collective.
  void check(const std::vector<Load<dim, Number>> &loads) const;

  /// Sources are sampled on each leaf's inner nodes, and boundary data on its faces' nodes.
  std::vector<Solved> solve(const std::vector<Load<dim, Number>> &loads) const;

  /// The same with the transposed equations. The loads have no boundary data.
  std::vector<Solved> solve_transposed(const std::vector<Load<dim, Number>> &loads) const;

  /// Gives `take` each load's index and readings, and keeps no solution.
  void record(const std::vector<Load<dim, Number>> &loads, const Probes &probes,
              const std::function<void(std::size_t, std::vector<Probes::Reading>)> &take) const;

  /// The solutions for any number of nodal loads, whose `take` is set here.
  std::vector<Solved> solve_nodal(const NodalLoads<Number> &loads, const Batch &batch) const;
  std::vector<Solved> solve_nodal(const NodalLoads<Number> &loads) const {
    return solve_nodal(loads, Batch());
  }

  /// Leaves the solutions to the loads' `take`.
  SolveReport solve_raw(const NodalLoads<Number> &loads) const {
    std::vector<Imbalance> imbalances(loads.count);
    return free_constant ? free_constant->solve(*solver, loads, 0, imbalances.data())
                         : solver->solve(loads);
  }

  const PointLocator &locator() const {
    return own_locator.get([&] { return std::make_shared<PointLocator>(mesh->geometry); });
  }

  /// The same from a solution on poorer leaves, until its residual has fallen by `reduction`.
  Solved improve(const SolutionData<dim, Number> &start, const Load<dim, Number> &load,
                 double reduction) const;

  /// Gives the user a warning after the build, but only the first.
  void warn_once(const std::string &message) const;

  bool has_free_constant() const { return free_constant.has_value(); }

  /// Of the direct solver, at the full order or the coarse one: this rank's, so far.
  LeafWork leaf_work() const;
  FactorReport factor_report() const;

  std::shared_ptr<const LeafMesh<dim>> mesh;

  /// Each leaf's; congruent leaves point to the same one.
  std::shared_ptr<const std::vector<TensorLeafPointer<Number>>> operators;

  std::set<dealii::types::boundary_id> flux_ids; ///< The Neumann and Robin boundaries.
  std::set<dealii::types::boundary_id> robin_ids;
  std::vector<FaceSet> open; ///< Each leaf's own faces that are not Dirichlet.
  std::vector<Medium> media;
  std::vector<double> widths;
  Operator<dim, Number> unit; ///< Its reaction and diffusion are 1, but for any matched layer.
  Conditioning conditioning;
  Statistics statistics;
  std::vector<std::string> warnings;

private:
  /// Sets `operators` and `problem`. Returns a lower bound on the size of `a`.
  double sample(LeafMesh<dim> &leaves, const Operator<dim, Number> &op,
                const Settings<dim> &settings);
  void note(const std::string &warning);
  void record_build(double seconds);

  /// They refer to `loads` and to `batch`, whose plans are made here unless it has them.
  NodalLoads<Number> to_nodal(const std::vector<Load<dim, Number>> &loads, Batch &batch,
                              bool transposed = false) const;
  void add_closed_forms(const std::shared_ptr<const LoadPlan> &plan,
                        SolutionData<dim, Number> &solution) const;
  std::vector<Number> complete(std::size_t leaf, const Number *inner, const Number *boundary) const;

  BuildOptions options;
  std::shared_ptr<const Skeleton> skeleton;
  std::optional<LeafProblem<Number>> problem;
  std::optional<FreeConstant<Number>> free_constant;
  std::unique_ptr<SystemSolver<Number>> solver;
  Lazy<PointLocator> own_locator;
  Settings<dim> reporting; ///< Holds only the user's handler of warnings.
  mutable std::atomic<bool> has_warned{false}, has_told_of_gpu{false};
};

} // namespace steklov::internal
