#pragma once

#include "runtime.h"
#include "scalar.h"
#include "support/numbers.h"

#include <cublas_v2.h>
#include <cusolverDn.h>

#include <limits>

namespace steklov::internal::cuda {

inline void check_library(const cublasStatus_t status, const char *const call) {
  if (status != CUBLAS_STATUS_SUCCESS)
    fail("cuBLAS failed in ", call, ": ", cublasGetStatusString(status));
}

inline void check_library(const cusolverStatus_t status, const char *const call) {
  if (status != CUSOLVER_STATUS_SUCCESS)
    fail("cuSOLVER failed in ", call, " with status ", static_cast<int>(status),
         status == CUSOLVER_STATUS_ALLOC_FAILED ? " (out of memory)" : "");
}

template <typename T, typename ForReal, typename ForComplex>
auto pick(ForReal *const real, ForComplex *const complex) {
  return std::get < is_complex<T> ? 1 : 0 > (std::pair(real, complex));
}

inline int to_int(const std::size_t size) {
  if (size > std::numeric_limits<int>::max())
    fail("A size of ", size, " is past the 32-bit indices of cuBLAS and cuSOLVER.");
  return static_cast<int>(size);
}

/// cuBLAS on one stream.
class Blas {
public:
  explicit Blas(const Stream &stream) {
    cublasHandle_t new_blas = nullptr;
    check_library(cublasCreate(&new_blas), "cublasCreate");
    blas = {new_blas, [](cublasHandle_t handle) { cublasDestroy(handle); }};
    check_library(cublasSetStream(blas.get(), stream.get()), "cublasSetStream");
  }

  cublasHandle_t get() const { return blas.get(); }

  /// Column-major matrices without padding, which lie `stride` entries apart on the device.
  template <typename T>
  struct Strided {
    T *first;
    std::size_t stride;
  };

  /// C = A B, or C += A B, for `count` of each. The `sizes` are C's rows, C's columns and A's
  /// columns.
  void multiply_batch(const std::array<std::size_t, 3> &sizes, const std::size_t count,
                      const Strided<const cuFloatComplex> a, const Strided<const cuFloatComplex> b,
                      const Strided<cuFloatComplex> c, const bool adds) const {
    const cuFloatComplex one{1, 0}, kept{adds ? 1.F : 0.F, 0};
    const int rows = to_int(sizes[0]), depth = to_int(sizes[2]);
    check_library(cublasCgemmStridedBatched(get(), CUBLAS_OP_N, CUBLAS_OP_N, rows, to_int(sizes[1]),
                                            depth, &one, a.first, rows, to_int(a.stride), b.first,
                                            depth, to_int(b.stride), &kept, c.first, rows,
                                            to_int(c.stride), to_int(count)),
                  "gemmStridedBatched");
  }

private:
  Owner<cublasHandle_t> blas{nullptr, nullptr};
};

/// cuBLAS and cuSOLVER on one stream, for double and cuDoubleComplex. Every pointer is the
/// device's, and every matrix is column-major without padding.
template <typename T>
class Algebra {
public:
  explicit Algebra(const Stream &stream) : blas(stream) {
    cusolverDnHandle_t new_solver = nullptr;
    check_library(cusolverDnCreate(&new_solver), "cusolverDnCreate");
    solver = {new_solver, [](cusolverDnHandle_t handle) { cusolverDnDestroy(handle); }};
    check_library(cusolverDnSetStream(solver.get(), stream.get()), "cusolverDnSetStream");
  }

  /// C = A B, where C is m by n and A has k columns.
  void multiply(const std::size_t m, const std::size_t n, const std::size_t k, const T *const a,
                const T *const b, T *const c) const {
    const T one = from_real<T>(1), zero{};
    const int rows = to_int(m), depth = to_int(k);
    check_library(pick<T>(cublasDgemm, cublasZgemm)(blas.get(), CUBLAS_OP_N, CUBLAS_OP_N, rows,
                                                    to_int(n), depth, &one, a, rows, b, depth,
                                                    &zero, c, rows),
                  "gemm");
  }

  /// LU of `count` matrices of n rows. Each status is LAPACK's `info`.
  void factor_batch(const std::size_t n, const std::size_t count, T *const *const a,
                    int *const pivots, int *const status) const {
    const int rows = to_int(n);
    check_library(pick<T>(cublasDgetrfBatched, cublasZgetrfBatched)(blas.get(), rows, a, rows,
                                                                    pivots, status, to_int(count)),
                  "getrfBatched");
  }

  void solve_batch(const std::size_t n, const std::size_t n_columns, const std::size_t count,
                   T *const *const lu, const int *const pivots, T *const *const b) const {
    const int rows = to_int(n);
    int status = 0; // Unlike the others, this one is on the host.
    check_library(pick<T>(cublasDgetrsBatched,
                          cublasZgetrsBatched)(blas.get(), CUBLAS_OP_N, rows, to_int(n_columns), lu,
                                               rows, pivots, b, rows, &status, to_int(count)),
                  "getrsBatched");
    if (status != 0)
      fail("cuBLAS refused argument ", -status, " of getrsBatched.");
  }

  /// LU of one large matrix, and the solve with it. The workspace has `workspace_size(n)` numbers.
  std::size_t workspace_size(const std::size_t n) const {
    const int rows = to_int(n);
    int size = 0;
    check_library(pick<T>(cusolverDnDgetrf_bufferSize, cusolverDnZgetrf_bufferSize)(
                      solver.get(), rows, rows, nullptr, rows, &size),
                  "getrf_bufferSize");
    return static_cast<std::size_t>(size);
  }

  void factor(const std::size_t n, T *const a, T *const workspace, int *const pivots,
              int *const status) const {
    const int rows = to_int(n);
    check_library(pick<T>(cusolverDnDgetrf, cusolverDnZgetrf)(solver.get(), rows, rows, a, rows,
                                                              workspace, pivots, status),
                  "getrf");
  }

  void solve(const std::size_t n, const std::size_t n_columns, const T *const lu,
             const int *const pivots, T *const b, int *const status) const {
    const int rows = to_int(n);
    check_library(pick<T>(cusolverDnDgetrs, cusolverDnZgetrs)(solver.get(), CUBLAS_OP_N, rows,
                                                              to_int(n_columns), lu, rows, pivots,
                                                              b, rows, status),
                  "getrs");
  }

private:
  Blas blas;
  Owner<cusolverDnHandle_t> solver{nullptr, nullptr};
};

} // namespace steklov::internal::cuda
