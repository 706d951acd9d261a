#pragma once

#include <steklov/geometry/leaf_geometry.h>
#include <steklov/interface/interface_solver.h>
#include <steklov/leaf/resonance.h>
#include <steklov/solver/tuning.h>

namespace steklov::internal {

/// A discrete problem, as this rank sees it. The references must outlive the solver.
template <typename Number>
struct LeafProblem {
  Communicator communicator;
  NodeFamily family;
  const std::vector<LeafTopology> &topology;
  const std::vector<LeafGeometry> &geometry;
  const std::vector<LeafPointer<Number>> &operators;

  /// For each leaf, nothing, or a boundary vector of Robin's alpha per reference area.
  std::vector<std::vector<Number>> robin;
};

/// What a build may use.
struct BuildOptions {
  Device device = Device::automatic;
  double memory = 0; ///< In bytes, on each rank.
  Tuning tuning;
  std::function<void(const std::string &, double)> progress; ///< Called by one thread at a time.
};

/// The right-hand sides of a solve.
template <typename Number>
struct NodalLoads {
  std::size_t count = 1;
  bool has_source = true;

  /// Fills, for (leaf, load), an inner vector with f, unless it is null, and a boundary vector on
  /// the domain's boundary: with u on a Dirichlet face, else with the data per reference area. Both
  /// start as zero. Threads call it side by side.
  std::function<void(std::size_t, std::size_t, Number *, Number *)> fill;

  /// Gets, for (leaf, load), the solution's inner and boundary vectors.
  std::function<void(std::size_t, std::size_t, const Number *, const Number *)> take;
};

/// The paper's build and solve stages. All calls are collective.
template <typename Number>
class TwoLevelSolver {
public:
  TwoLevelSolver(LeafProblem<Number> problem, const Skeleton &skeleton,
                 const BuildOptions &options);

  void solve(const NodalLoads<Number> &loads) const;

  std::size_t n_unknowns() const { return layout->n_unknowns(); }
  const FactorReport &factor_report() const;
  const LeafBackend<Number> &leaf_backend() const { return *backend; }

  const LeafProblem<Number> problem;
  double leaf_seconds = 0, factor_seconds = 0;

private:
  struct Batch;

  bool is_symmetric() const;
  void group_congruent_leaves(const Skeleton &skeleton);
  void choose_backend(const BuildOptions &options, double factor_budget, unsigned rank_on_host);
  void assemble(const BuildOptions &options);
  void add_to_matrix(std::size_t group, Number *dtn);

  void solve_leaves(std::vector<Batch> &batches, std::size_t n_loads, bool reducing) const;
  Matrix<Number> reduce_loads(std::vector<Batch> &batches, const NodalLoads<Number> &loads) const;
  void reconstruct(std::vector<Batch> &batches, const Matrix<Number> &interface,
                   const NodalLoads<Number> &loads) const;

  [[noreturn]] void fail_on_singular(std::size_t group) const;

  // The distinct leaves, and each one's members: first the `n_dirichlet` with a Dirichlet face.
  std::vector<PinnedLeaf<Number>> groups;
  std::vector<std::vector<std::size_t>> members;
  std::vector<std::size_t> n_dirichlet;

  std::unique_ptr<LeafBackend<Number>> backend;
  std::optional<Layout<Number>> layout;
  std::optional<InterfaceMatrix<Number>> matrix;
  std::optional<InterfaceSolver<Number>> interface_solver;
  bool can_solve = true;
  mutable std::recursive_mutex mutex; ///< The back end serves one solve at a time.
};

} // namespace steklov::internal
