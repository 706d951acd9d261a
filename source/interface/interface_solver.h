// This folder numbers the unknowns on the leaves' faces (Skeleton and Layout), assembles their
// equations (InterfaceMatrix), and has MUMPS factor them. Its entry point for solving is
// InterfaceSolver below.

#pragma once

#include "interface/factorization.h"
#include "interface/interface_matrix.h"

namespace steklov::internal {

/// The factored interface system. It checks the residual of every solution, and refines it.
template <typename Number>
class InterfaceSolver {
public:
  /// Scales the assembled matrix, which must outlive this object, and factors it. Collective.
  InterfaceSolver(InterfaceMatrix<Number> &matrix, const Communicator &communicator,
                  const FactorOptions &options);

  ~InterfaceSolver();

  /// Takes this rank's share of the right-hand sides, and gives the whole solutions. Collective.
  Matrix<Number> solve(Matrix<Number> right_sides, bool transposed = false) const;

  const FactorReport &report() const { return factors->report; }

private:
  void factor_with_mumps() const;

  /// Sets x to the solutions of the equilibrated system, and returns their largest residual.
  double solve_and_refine(const Matrix<Number> &right_sides, bool transposed,
                          Matrix<Number> &x) const;

  InterfaceMatrix<Number> &matrix;
  const FactorOptions options;
  const Communicator communicator;
  std::vector<double> scales;
  mutable std::unique_ptr<Factorization<Number>> factors;
};

} // namespace steklov::internal
