#pragma once

#include "solver/transposed_solver.h"

#include <mutex>

namespace steklov::internal {

/// The direct method: the paper's build stage is the constructor, and its solve stage is solve().
template <typename Number>
class TwoLevelSolver : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  /// Collective.
  TwoLevelSolver(SystemPointer<Number> system, const BuildOptions &options);

  SolveOutcome solve(const NodalLoads<Number> &loads) const override;
  SolverReport report() const override;

private:
  struct Columns;

  void add_dtn_maps(std::size_t begin, std::size_t end);

  std::vector<Columns> gather(const Members &own, const NodalLoads<Number> &loads) const;
  Matrix<Number> reduce(const Members &own, std::vector<Columns> &all,
                        const NodalLoads<Number> &loads) const;
  void reconstruct(const Members &own, std::vector<Columns> &all, const Matrix<Number> &u_b,
                   const NodalLoads<Number> &loads) const;

  LeafGroups<Number> leaves;
  InterfaceSystem<Number> interface;
  double factor_seconds = 0;

  mutable std::recursive_mutex mutex;
  mutable TransposedSolver<Number> transposed_solver;
};

} // namespace steklov::internal
