#pragma once

#include <cstddef>

namespace steklov::internal {

/// A batch of products C = scale A B (+ C). A and C are contiguous and column-major.
struct SmallProduct {
  std::size_t m, n, k, n_batches;
  const double *a, *b;
  double *c;
  std::size_t b_row_step, b_column_step; ///< B is the same in each product; A and C move on.
  double scale;
  bool add;
};

/**
 * The inner loops of the tensor contractions, compiled once for each vector width. BLAS copies its
 * operands and takes a lock, which costs more than a product of a leaf's size.
 */
struct Kernels {
  void (*product)(const SmallProduct &);

  /// out = scale x y (+ out), entry by entry. A null `x` stands for ones.
  void (*multiply)(std::size_t n, double scale, const double *x, const double *y, double *out,
                   bool add);

  /// The widest kernels that this processor runs, of at most `max_width` doubles a vector.
  static const Kernels &get(unsigned max_width = 8);
};

} // namespace steklov::internal
