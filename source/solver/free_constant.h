#pragma once

#include "solver/system_solver.h"

namespace steklov::internal {

/// How far a load is from having a solution, where constants solve the homogeneous problem.
struct Imbalance {
  Complex defect = 0; ///< What f must lose, evenly, in its integral.
  double size = 0;    ///< The integrals of |f| and of the Neumann data's magnitude.

  double share() const { return size > 0 ? std::abs(defect) / size : 0; }
};

/**
 * Solves a problem in which any constant can be added to u. A reaction at one node, the anchor,
 * makes the operator regular. Of its solutions for the loads f - lambda, one vanishes there, and so
 * solves the equation as it was given. All calls are collective.
 */
template <typename Number>
class FreeConstant {
public:
  /// Whether c, all Robin coefficients and Bloch's phases vanish.
  static bool has_no_reaction(const LeafProblem<Number> &problem);

  /// Adds the anchor to `problem`, whose geometry must outlive this.
  explicit FreeConstant(LeafProblem<Number> &problem);

  /// As SystemSolver::solve, but with the solutions of mean zero.
  SolveReport solve(const SystemSolver<Number> &solver, const NodalLoads<Number> &loads,
                    std::size_t n_more, Imbalance *imbalances) const;

private:
  /// For each leaf, an inner vector and then a boundary vector.
  using Values = std::vector<std::vector<Number>>;

  Number at_anchor(const Values &values) const;
  Number integral(const Values &values) const;

  Communicator communicator;
  std::optional<std::size_t> anchor_leaf; ///< On one rank.
  std::size_t anchor_node = 0;
  std::vector<std::vector<double>> weights; ///< Of the inner nodes, and then of the faces'.
  std::vector<std::size_t> n_inner;
  double volume = 0;

  mutable std::recursive_mutex mutex;
  mutable std::array<std::optional<Values>, 2> responses; ///< To f = 1, and that transposed.
  mutable std::optional<Values> null_vector; ///< What takes the constant's place in the transpose.
};

} // namespace steklov::internal
