#pragma once

#include "solver/transposed_solver.h"

namespace steklov::internal {

/// The paper's build and solve stages. All calls are collective, and one runs at a time.
template <typename Number>
class TwoLevelSolver {
public:
  TwoLevelSolver(LeafProblem<Number> problem, const Skeleton &skeleton,
                 const BuildOptions &options);

  void solve(const NodalLoads<Number> &loads) const;

  const LeafProblem<Number> problem;
  LeafGroups<Number> leaves;
  InterfaceSystem<Number> interface;
  double factor_seconds = 0;

private:
  struct Vectors;

  void add_dtn_maps(std::size_t begin, std::size_t end);

  std::vector<Vectors> gather(const Members &own, const NodalLoads<Number> &loads) const;
  Matrix<Number> reduce(const Members &own, std::vector<Vectors> &all,
                        const NodalLoads<Number> &loads) const;
  void reconstruct(const Members &own, std::vector<Vectors> &all, const Matrix<Number> &u_b,
                   const NodalLoads<Number> &loads) const;

  mutable std::recursive_mutex mutex;
  mutable TransposedSolver<Number> transposed_solver;
};

} // namespace steklov::internal
