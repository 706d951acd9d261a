#include "leaf/simplex/elimination.h"

#include "base/kernels.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// Gauss-Jordan elimination of the first n unknowns, in place, with no exchange of rows. That is
/// stable if the pivots are positive, and so it returns false at one that is not. All its work is
/// in large products, which makes it several times faster than LAPACK's routines on such sizes.
bool eliminate_definite(Matrix<double> &matrix, const size_t n) {
  constexpr size_t wide_block = 32, narrow_block = 4;
  const size_t all = matrix.rows();
  const size_t block = all > wide_block ? wide_block : all > narrow_block ? narrow_block : 1;
  const Kernels &kernels = Kernels::get();
  for (size_t first = 0; first < n; first += block) {
    const size_t m = std::min(block, n - first);
    Matrix<double> pivot(m, m);
    for (size_t j = 0; j < m; ++j)
      std::copy_n(&matrix(first, first + j), m, pivot.column(j));
    if (m == 1 ? !(pivot(0, 0) > 0) : !eliminate_definite(pivot, m))
      return false;
    if (m == 1)
      pivot(0, 0) = 1 / pivot(0, 0);

    Matrix<double> columns(all, m), given(m, all), rows(m, all);
    std::swap_ranges(matrix.column(first), matrix.column(first + m), columns.data());
    for (size_t j = 0; j < all; ++j)
      std::copy_n(&matrix(first, j), m, given.column(j));
    for (size_t j = 0; j < m; ++j)
      given(j, first + j) = 1;
    kernels.product({m, all, m, 1, pivot.data(), given.data(), rows.data(), 1, m, 1, false});
    kernels.product({all, all, m, 1, columns.data(), rows.data(), matrix.data(), 1, m, -1, true});
    for (size_t j = 0; j < all; ++j)
      std::copy_n(rows.column(j), m, &matrix(first, j));
  }
  return true;
}

} // namespace

template <typename Entry>
void Elimination<Entry>::run() {
  if constexpr (!is_complex<Entry>)
    if (Matrix<double> copy = matrix; eliminate_definite(copy, n_inner)) {
      matrix = std::move(copy);
      return;
    }
  const size_t n = n_inner, all = matrix.rows(), m = all - n;
  Matrix<Entry> lu(n, n), solutions(n, all);
  for (size_t j = 0; j < all; ++j)
    std::copy_n(matrix.column(j), n, j < n ? lu.column(j) : solutions.column(j));
  for (size_t j = 0; j < n; ++j)
    solutions(j, j) = 1;
  std::vector<int> pivots;
  if ((is_singular = !lu_factor(lu, pivots)))
    return;
  lu_solve(lu, pivots, solutions.data(), all);
  gemm<Entry>('N', 'N', m, m, n, -1., &matrix(n, 0), all, solutions.column(n), n, 1., &matrix(n, n),
              all);
  for (size_t j = 0; j < all; ++j)
    std::copy_n(solutions.column(j), n, matrix.column(j));
}

STEKLOV_CLASS_FOR_NUMBERS(Elimination);

} // namespace steklov::internal
