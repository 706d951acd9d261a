#pragma once

#include "interface/interface_solver.h"

namespace steklov::internal {

/**
 * The two-grid method for simplices: GMRES on their interface system. A face's unknowns are modes,
 * sorted by degree. Only the leading ones of all faces are factored, which is the coarse level. The
 * preconditioner adds that level's solution to the one with each face's own diagonal block.
 */
template <typename Number>
class InterfaceIteration {
public:
  /// The coarse level has the unknowns from `coarse_offsets[k]` to the next for block k. The
  /// assembled matrix must outlive this object. Collective, as is improve().
  InterfaceIteration(InterfaceMatrix<Number> &matrix, std::vector<std::size_t> coarse_offsets,
                     const Communicator &communicator, FactorOptions options);

  /// Improves x, for the whole right-hand side b, until the residual is at rounding level, or
  /// `reduction` times its first size. Returns false if `steps` reaches `most_steps` before that.
  bool improve(const Number *b, Number *x, bool transposed, double reduction, unsigned &steps,
               unsigned most_steps) const;

  const FactorReport &report() const { return coarse.report(); }

  /// The steps between two restarts. Each takes a vector.
  static constexpr unsigned cycle_length = 60;

private:
  using Vector = std::vector<Number>;

  Vector precondition(const Number *r, bool transposed) const;

  /// b - A x, where a null b is zero.
  Vector residual(const Number *b, const Vector &x, bool transposed) const;

  /// One cycle of GMRES for the residual r. It ends once that is below `target`.
  Vector correction(const Vector &r, double target, bool transposed, unsigned &steps,
                    unsigned most_steps) const;

  const InterfaceMatrix<Number> &matrix;
  const Communicator communicator;
  const std::vector<double> scales;
  const std::vector<std::size_t> coarse_offsets;
  InterfaceMatrix<Number> coarse_matrix;
  const InterfaceSolver<Number> coarse;
  std::vector<Matrix<Number>> inverses; ///< Of the diagonal blocks. The ranks share them out.
};

} // namespace steklov::internal
