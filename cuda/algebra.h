#pragma once

#include "runtime.h"

#include <cublas_v2.h>
#include <cusolverDn.h>

namespace steklov::internal::cuda {

/// cuBLAS and cuSOLVER on one stream, for double and cuDoubleComplex. Every pointer is the
/// device's, and every matrix is column-major without padding.
template <typename T>
class Algebra {
public:
  explicit Algebra(const Stream &stream);

  /// C = A B, where C is m by n and A has k columns.
  void multiply(std::size_t m, std::size_t n, std::size_t k, const T *a, const T *b, T *c) const;

  /// LU of `count` matrices of n rows. Each status is LAPACK's `info`.
  void factor_batch(std::size_t n, std::size_t count, T *const *a, int *pivots, int *status) const;
  void solve_batch(std::size_t n, std::size_t n_columns, std::size_t count, T *const *lu,
                   const int *pivots, T *const *b) const;

  /// LU of one large matrix, and the solve with it. The workspace has `workspace_size(n)` numbers.
  std::size_t workspace_size(std::size_t n) const;
  void factor(std::size_t n, T *a, T *workspace, int *pivots, int *status) const;
  void solve(std::size_t n, std::size_t n_columns, const T *lu, const int *pivots, T *b,
             int *status) const;

private:
  Owner<cublasHandle_t> blas{nullptr, nullptr};
  Owner<cusolverDnHandle_t> solver{nullptr, nullptr};
};

} // namespace steklov::internal::cuda
