#pragma once

#include "base/dense.h"

#include <functional>

namespace steklov::internal {

/// A leaf's matrix, whose first `n_inner` unknowns are to be eliminated. That happens in place:
///
///     [ K_ii  K_ib ]     [ K_ii^-1   K_ii^-1 K_ib             ]
///     [ K_bi  K_bb ]  -> [ anything  K_bb - K_bi K_ii^-1 K_ib ]
template <typename Entry>
struct Elimination {
  /// Does so on the calling thread.
  void run();

  Matrix<Entry> matrix;
  std::size_t n_inner = 0;
  bool is_singular = false; ///< Whether a pivot was zero.
};

/// Runs eliminations of one size as a batch, as a GPU wants them.
struct BatchEliminator {
  template <typename Entry>
  using Run = std::function<void(const std::vector<Elimination<Entry> *> &)>;

  std::tuple<Run<double>, Run<Complex>> runs;
};

} // namespace steklov::internal
