#pragma once

#include <steklov/interface/interface_solver.h>
#include <steklov/leaf/resonance.h>
#include <steklov/solver/nodal_solver.h>

namespace steklov::internal {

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

  void solve_leaves(std::vector<Batch> &batches, const NodalLoads<Number> &loads,
                    bool reducing) const;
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
