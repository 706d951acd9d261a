// This folder holds the numerical tools that know nothing of meshes or equations: dense algebra,
// polynomial bases, tensor products and threads. Start at Matrix below, on which basis.h and
// tensor_product.h build.

#pragma once

#include "support/numbers.h"

#include <algorithm>
#include <cstdint>
#include <vector>

namespace steklov::internal {

/// A column-major matrix that starts as zero. It stands in for deal.II's so that the numerical
/// core compiles without deal.II's headers.
template <typename Number>
class Matrix {
public:
  Matrix() = default;
  Matrix(const std::size_t rows, const std::size_t columns)
      : n_rows(rows), n_columns(columns), entries(rows * columns) {}

  std::size_t rows() const { return n_rows; }
  std::size_t columns() const { return n_columns; }
  std::size_t size() const { return entries.size(); }
  bool empty() const { return entries.empty(); }

  Number &operator()(const std::size_t i, const std::size_t j) { return entries[i + j * n_rows]; }
  const Number &operator()(const std::size_t i, const std::size_t j) const {
    return entries[i + j * n_rows];
  }
  Number *data() { return entries.data(); }
  const Number *data() const { return entries.data(); }
  Number *data_or_null() { return empty() ? nullptr : data(); }
  Number *column(const std::size_t j) { return entries.data() + j * n_rows; }
  const Number *column(const std::size_t j) const { return entries.data() + j * n_rows; }

private:
  std::size_t n_rows = 0, n_columns = 0;
  std::vector<Number> entries;
};

/// BLAS's C = alpha op(A) op(B) + beta C, where op is 'N', 'T' or 'C'.
template <typename Number>
void gemm(char op_a, char op_b, std::size_t m, std::size_t n, std::size_t k, Number alpha,
          const Number *a, std::size_t lda, const Number *b, std::size_t ldb, Number beta,
          Number *c, std::size_t ldc);

template <typename Number>
Matrix<Number> operator*(const Matrix<Number> &a, const Matrix<Number> &b) {
  Matrix<Number> c(a.rows(), b.columns());
  gemm<Number>('N', 'N', a.rows(), b.columns(), a.columns(), 1., a.data(), a.rows(), b.data(),
               b.rows(), 0., c.data(), c.rows());
  return c;
}

/// A copy of the block with these many rows and columns that starts at the entry (i, j).
template <typename Number>
Matrix<Number> block_of(const Matrix<Number> &a, const std::size_t i, const std::size_t j,
                        const std::size_t rows, const std::size_t columns) {
  Matrix<Number> block(rows, columns);
  for (std::size_t k = 0; k < columns; ++k)
    std::copy_n(a.column(j + k) + i, rows, block.column(k));
  return block;
}

/// A^T B or, if `op` is 'C', A^H B.
template <typename Number>
Matrix<Number> inner_products(const Matrix<Number> &a, const Matrix<Number> &b,
                              const char op = 'T') {
  Matrix<Number> c(a.columns(), b.columns());
  gemm<Number>(op, 'N', a.columns(), b.columns(), a.rows(), 1., a.data(), a.rows(), b.data(),
               b.rows(), 0., c.data(), c.rows());
  return c;
}

template <typename Number>
Matrix<Number> transposed(const Matrix<Number> &a) {
  Matrix<Number> t(a.columns(), a.rows());
  for (std::size_t j = 0; j < a.columns(); ++j)
    for (std::size_t i = 0; i < a.rows(); ++i)
      t(j, i) = a(i, j);
  return t;
}

/// Multiplies each row of `a` by its factor.
template <typename Number>
void scale_rows(Matrix<Number> &a, const std::vector<double> &factors) {
  for (std::size_t j = 0; j < a.columns(); ++j)
    for (std::size_t i = 0; i < a.rows(); ++i)
      a(i, j) *= factors[i];
}

/// BLAS's scalar product of two vectors of n entries.
double dot_product(std::size_t n, const double *x, const double *y);

/// The Euclidean norm, free of overflow and underflow. It is not finite if an entry is not.
double vector_norm(std::size_t n, const double *x);

/// The largest magnitude() among n numbers.
template <typename Number>
double max_norm(const std::size_t n, const Number *x) {
  double result = 0;
  for (std::size_t i = 0; i < n; ++i)
    result = std::max(result, magnitude(x[i]));
  return result;
}

/// Fills `values` with random signs, 1 and -1, which are the same for the same seed.
template <typename Number>
void fill_with_noise(Number *values, std::size_t n, std::uint64_t seed);

/// LU with partial pivoting, in place. False if a pivot is zero.
template <typename Number>
bool lu_factor(Matrix<Number> &a, std::vector<int> &pivots);

/// Overwrites the `n_columns` contiguous columns of `b` with the solutions.
template <typename Number>
void lu_solve(const Matrix<Number> &lu, const std::vector<int> &pivots, Number *b,
              std::size_t n_columns);

/// Inverts a square matrix in place. Returns false if a pivot is zero.
template <typename Number>
bool invert_matrix(Matrix<Number> &a);

/// Returns the eigenvalues of a general matrix, and overwrites it with the eigenvectors. A real
/// matrix gives a complex pair's vector as two columns: its real and its imaginary part.
template <typename Number>
std::vector<Complex> eigenvalues(Matrix<Number> &a);

/// A Schur form Q^H A Q = T. For real numbers, T has a block of two rows for each complex pair.
template <typename Number>
struct Schur {
  explicit Schur(Matrix<Number> a);

  /// Moves the `count` eigenvalues of the largest size to the front, and any partner of a complex
  /// one with them. Returns their number.
  std::size_t lead_with_largest(std::size_t count);

  Matrix<Number> t, q;
  std::vector<Complex> values; ///< In the order of T's diagonal.
};

/// Like eigenvalues(), for a symmetric positive definite matrix, by Jacobi's method on its Cholesky
/// factor. Unlike the QR method, that finds small eigenvalues as accurately as large ones.
std::vector<double> definite_eigenvalues(Matrix<double> &a);

/// QR with column pivoting, in place: R is the upper triangle. Returns the columns' order.
template <typename Number>
std::vector<std::size_t> pivoted_qr(Matrix<Number> &a);

/// The shortest x that makes |a x - b| least, where `a` has no more columns than rows.
std::vector<Complex> least_squares(const Matrix<Complex> &a, std::vector<Complex> b);

/// The right singular vectors of the `count` least singular values of `a`, which has no more
/// columns than rows.
Matrix<Complex> least_singular_vectors(const Matrix<Complex> &a, std::size_t count);

/// The eigenvalues of a symmetric tridiagonal matrix, in ascending order.
std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal,
                                            std::vector<double> beside);

} // namespace steklov::internal
