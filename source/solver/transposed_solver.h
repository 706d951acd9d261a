#pragma once

#include "leaf/interior/interior_solver.h"
#include "solver/interface_system.h"
#include "solver/leaf_groups.h"

namespace steklov::internal {

/// The solve stage, transposed step by step, with the same factors of T.
template <typename Number>
class TransposedSolver {
public:
  /// Collective.
  void solve(const LinearSystem<Number> &system, const LeafGroups<Number> &leaves,
             const InterfaceSystem<Number> &interface, const NodalLoads<Number> &loads);

private:
  /// Applies the inverse of each group's transposed A_ii.
  void solve_inner(const LeafGroups<Number> &leaves, std::vector<Matrix<Number>> &columns);

  /// The back ends cannot solve with a transpose, so each unsymmetric leaf gets dense factors here.
  /// They are kept if the memory allows.
  std::vector<std::shared_ptr<const InteriorSolver>> factors;
};

} // namespace steklov::internal
