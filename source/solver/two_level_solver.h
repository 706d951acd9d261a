#pragma once

#include "leaf/interior/interior_solver.h"
#include "solver/interface_system.h"
#include "solver/leaf_groups.h"

#include <mutex>

namespace steklov::internal {

/// The direct method: the paper's build stage is the constructor, and its solve stage is solve().
template <typename Number>
class TwoLevelSolver : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  /// Simplices heed the method that is `wanted`: see InterfaceSystem. Collective.
  TwoLevelSolver(SystemPointer<Number> system, const BuildOptions &options,
                 Method wanted = Method::direct);

  SolveOutcome solve(const NodalLoads<Number> &loads) const override;
  SolverReport report() const override;

private:
  struct Columns;

  void add_dtn_maps(std::size_t begin, std::size_t end);

  std::vector<Columns> gather(const Members &own, const NodalLoads<Number> &loads) const;
  Matrix<Number> reduce(const Members &own, std::vector<Columns> &all,
                        const NodalLoads<Number> &loads) const;
  /// This rank's share of the interface values at which an iteration starts.
  Matrix<Number> guess(const NodalLoads<Number> &loads) const;

  void reconstruct(const Members &own, std::vector<Columns> &all, const Matrix<Number> &u_b,
                   const NodalLoads<Number> &loads) const;

  /// The solve stage for the transpose of unsymmetric equations, with the same factors of T.
  void solve_transposed(const NodalLoads<Number> &loads) const;

  /// Applies the inverse of each group's transposed A_ii to that group's columns.
  void solve_inner_transposed(std::vector<Matrix<Number>> &columns) const;

  LeafGroups<Number> leaves;
  mutable InterfaceSystem<Number> interface;
  double factor_seconds = 0;

  mutable std::recursive_mutex mutex;

  /// The transposed factors of the unsymmetric leaves, as far as they fit. No back end has them.
  mutable std::vector<std::shared_ptr<const InteriorSolver>> transposed_factors;
  mutable std::vector<LeafPointer<Number>> transposed_simplices; ///< The back end solves these.
};

} // namespace steklov::internal
