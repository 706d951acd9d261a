#pragma once

#include "base/dense.h"
#include "support/communicator.h"

namespace steklov::internal {

/// Thrown if the wanted eigenvalues lie too close together. All ranks throw it.
struct NoConvergence : Error {
  NoConvergence() : Error("The search for eigenvalues has not converged.") {}
};

/**
 * Finds the invariant subspace of an operator's largest eigenvalues, by the block Krylov-Schur
 * method. The operator gets several vectors at once, and each rank holds a part of each vector. All
 * calls are collective.
 *
 * ARPACK has no blocks, and Debian builds Anasazi and SLEPc for real numbers only.
 */
template <typename Number>
class Arnoldi {
public:
  /// Overwrites this rank's part of each column with that of its image.
  using Operator = std::function<void(Matrix<Number> &)>;

  Arnoldi(const Communicator &communicator, std::size_t own_size, Operator apply);

  /// Adds the `count` largest eigenvalues that are not in the subspace yet.
  void extend(unsigned count);

  /// Bounds the size of the eigenvalues that extend() may have passed over. A block finds an
  /// eigenvalue at most as often as it has columns, so this may take a search of its own.
  double largest_left();

  /// The largest eigenvalue that is not in the subspace, with the relative error `loose`.
  Complex next();
  static constexpr double loose = 1e-2;

  /// The width of the blocks for so many eigenvalues. A wider one would take more vectors in all.
  static unsigned width_for(const unsigned count) { return std::clamp(count / 2, 3U, 8U); }

  std::size_t size = 0;        ///< The length of a whole vector.
  std::vector<Complex> values; ///< The eigenvalues found so far.
  Matrix<Number> basis;        ///< This rank's rows of an orthonormal basis.

private:
  class Search;

  Communicator communicator;
  Operator apply;
  std::size_t first_row = 0;
  unsigned n_drawn = 0; ///< The random vectors so far.
  bool may_have_missed = false;
};

} // namespace steklov::internal
