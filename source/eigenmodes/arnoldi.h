#pragma once

#include "support/communicator.h"

namespace steklov::internal {

/// Thrown if the wanted eigenvalues lie too close together for ARPACK. All ranks throw it.
struct NoConvergence : Error {
  NoConvergence() : Error("ARPACK has not converged.") {}
};

/// Finds the invariant subspace of an operator's largest eigenvalues, with ARPACK on rank 0. Each
/// rank holds a part of a vector. All calls are collective.
template <typename Number>
class Arnoldi {
public:
  /// Overwrites this rank's part of a vector with that of its image.
  using Operator = std::function<void(std::vector<Number> &)>;

  Arnoldi(const Communicator &communicator, std::size_t own_size, Operator apply);

  /// Adds the `count` largest eigenvalues that are not in the subspace yet.
  void extend(unsigned count);

  /// The largest eigenvalue that is not in the subspace, with the relative error `loose`. One
  /// starting vector finds a repeated eigenvalue only once, so this call starts from a new vector.
  Complex next();
  static constexpr double loose = 1e-2;

  std::size_t size = 0;                   ///< The length of a whole vector.
  std::vector<Complex> values;            ///< The eigenvalues found so far.
  std::vector<std::vector<Number>> basis; ///< This rank's parts of an orthonormal basis.

private:
  /// Returns the eigenvalues, and with `keeps` adds their subspace.
  std::vector<Complex> run(unsigned count, double tolerance, bool keeps);
  std::vector<Number> own_part(std::vector<Number> whole) const;
  void deflate(std::vector<Number> &x) const;

  Communicator communicator;
  std::size_t first = 0, own_size;
  Operator apply;
  unsigned n_starts = 0;
};

} // namespace steklov::internal
