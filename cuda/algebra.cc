#include "algebra.h"

#include "scalar.h"

#include "support/numbers.h"

#include <limits>

namespace steklov::internal::cuda {
namespace {

void check_library(const cublasStatus_t status, const char *const call) {
  if (status != CUBLAS_STATUS_SUCCESS)
    fail("cuBLAS failed in ", call, ": ", cublasGetStatusString(status));
}

void check_library(const cusolverStatus_t status, const char *const call) {
  if (status != CUSOLVER_STATUS_SUCCESS)
    fail("cuSOLVER failed in ", call, " with status ", static_cast<int>(status),
         status == CUSOLVER_STATUS_ALLOC_FAILED ? " (out of memory)" : "");
}

template <typename T, typename ForReal, typename ForComplex>
auto pick(ForReal *const real, ForComplex *const complex) {
  return std::get < is_complex<T> ? 1 : 0 > (std::pair(real, complex));
}

int to_int(const std::size_t size) {
  if (size > std::numeric_limits<int>::max())
    fail("A size of ", size, " is past the 32-bit indices of cuBLAS and cuSOLVER.");
  return static_cast<int>(size);
}

} // namespace

template <typename T>
Algebra<T>::Algebra(const Stream &stream) {
  cublasHandle_t new_blas = nullptr;
  check_library(cublasCreate(&new_blas), "cublasCreate");
  blas = {new_blas, [](cublasHandle_t handle) { cublasDestroy(handle); }};
  check_library(cublasSetStream(blas.get(), stream.get()), "cublasSetStream");

  cusolverDnHandle_t new_solver = nullptr;
  check_library(cusolverDnCreate(&new_solver), "cusolverDnCreate");
  solver = {new_solver, [](cusolverDnHandle_t handle) { cusolverDnDestroy(handle); }};
  check_library(cusolverDnSetStream(solver.get(), stream.get()), "cusolverDnSetStream");
}

template <typename T>
void Algebra<T>::multiply(const std::size_t m, const std::size_t n, const std::size_t k,
                          const T *const a, const T *const b, T *const c) const {
  const T one = from_real<T>(1), zero{};
  const int rows = to_int(m), depth = to_int(k);
  check_library(pick<T>(cublasDgemm, cublasZgemm)(blas.get(), CUBLAS_OP_N, CUBLAS_OP_N, rows,
                                                  to_int(n), depth, &one, a, rows, b, depth, &zero,
                                                  c, rows),
                "gemm");
}

template <typename T>
void Algebra<T>::factor_batch(const std::size_t n, const std::size_t count, T *const *const a,
                              int *const pivots, int *const status) const {
  const int rows = to_int(n);
  check_library(pick<T>(cublasDgetrfBatched, cublasZgetrfBatched)(blas.get(), rows, a, rows, pivots,
                                                                  status, to_int(count)),
                "getrfBatched");
}

template <typename T>
void Algebra<T>::solve_batch(const std::size_t n, const std::size_t n_columns,
                             const std::size_t count, T *const *const lu, const int *const pivots,
                             T *const *const b) const {
  const int rows = to_int(n);
  int status = 0; // Unlike the others, this one is on the host.
  check_library(pick<T>(cublasDgetrsBatched,
                        cublasZgetrsBatched)(blas.get(), CUBLAS_OP_N, rows, to_int(n_columns), lu,
                                             rows, pivots, b, rows, &status, to_int(count)),
                "getrsBatched");
  if (status != 0)
    fail("cuBLAS refused argument ", -status, " of getrsBatched.");
}

template <typename T>
std::size_t Algebra<T>::workspace_size(const std::size_t n) const {
  const int rows = to_int(n);
  int size = 0;
  check_library(pick<T>(cusolverDnDgetrf_bufferSize, cusolverDnZgetrf_bufferSize)(
                    solver.get(), rows, rows, nullptr, rows, &size),
                "getrf_bufferSize");
  return static_cast<std::size_t>(size);
}

template <typename T>
void Algebra<T>::factor(const std::size_t n, T *const a, T *const workspace, int *const pivots,
                        int *const status) const {
  const int rows = to_int(n);
  check_library(pick<T>(cusolverDnDgetrf, cusolverDnZgetrf)(solver.get(), rows, rows, a, rows,
                                                            workspace, pivots, status),
                "getrf");
}

template <typename T>
void Algebra<T>::solve(const std::size_t n, const std::size_t n_columns, const T *const lu,
                       const int *const pivots, T *const b, int *const status) const {
  const int rows = to_int(n);
  check_library(pick<T>(cusolverDnDgetrs, cusolverDnZgetrs)(solver.get(), CUBLAS_OP_N, rows,
                                                            to_int(n_columns), lu, rows, pivots, b,
                                                            rows, status),
                "getrs");
}

template class Algebra<double>;
template class Algebra<cuDoubleComplex>;

} // namespace steklov::internal::cuda
