#pragma once

#include "two_grid/fine_level.h"

namespace steklov::internal {

/// Sums and products of the fine level's vectors, on all threads, in one pass over each.
/// The results do not depend on the number of threads.
class VectorAlgebra {
public:
  explicit VectorAlgebra(const FineLevel &level) : level(level) {}

  /// This rank's share of the products of each of `basis`, conjugated, with x and with y: two
  /// entries for each. The products use FineLevel::weights.
  std::vector<Complex> products(const Vectors &basis, const double *x, const double *y) const;

  /// x = keep x + the combination of `terms`. Returns this rank's share of the square of its norm,
  /// which uses FineLevel::weights if `is_load` is set.
  double combine(double *x, double keep, const Vectors &terms, const std::vector<Complex> &factors,
                 bool is_load) const;

  double square(double *x, const bool is_load) const { return combine(x, 1, {}, {}, is_load); }

  /// This rank's largest entry; infinite if one is not finite.
  double largest(const double *x, bool is_load) const;

private:
  /// Calls `work(piece, begin, n)` for pieces of a real vector that stay in the cache.
  void for_pieces(const std::function<void(std::size_t, std::size_t, std::size_t)> &work) const;
  std::size_t n_pieces() const;

  const FineLevel &level;
};

} // namespace steklov::internal
