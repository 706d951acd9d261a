// This folder holds the CPU's three ways to invert a tensor leaf's A_ii: fast diagonalization, an
// iteration, and a dense LU. Each is an InteriorSolver, and LeafCosts in leaf_method.h chooses
// among them.

#pragma once

#include "leaf/action/leaf_action.h"

namespace steklov::internal {

/// One way to apply the inverse of a leaf's A_ii. Threads may share it.
class InteriorSolver {
public:
  enum class Kind { separable, iterative, dense };

  virtual ~InteriorSolver() = default;

  /// Overwrites the inner vectors with the solutions. False if it could not reach rounding level
  /// with about `allowance` operations a column, which never happens to the dense kind.
  virtual bool solve(const LeafAction &action, std::vector<Planar> &columns,
                     double allowance) const = 0;

  /// Whether the set-up met a zero pivot, eigenvalue or row. Then `solve` must not be called.
  virtual bool is_singular() const = 0;

  virtual Kind kind() const = 0;
  virtual double bytes() const = 0;
};

/// Assembles A_ii, or its transpose, and factors it.
std::unique_ptr<InteriorSolver> make_dense_solver(const LeafAction &action,
                                                  bool transposed = false);

/// What `make_dense_solver` allocates.
double dense_bytes(const LeafAction &action);

} // namespace steklov::internal
