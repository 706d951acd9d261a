// The calls of cuBLAS and cuSOLVER that the back end makes, computed with BLAS and LAPACK.

#include "machine.h"

#include "base/dense.h"

#include <cublas_v2.h>
#include <cusolverDn.h>

#include <algorithm>

using stand_in::Fault;
using stand_in::machine;
using steklov::internal::Complex;
using steklov::internal::Matrix;

struct cublasContext {
  cudaStream_t stream = nullptr;
};

struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};

namespace {

template <typename T>
using Host = std::conditional_t<
    std::is_same_v<T, double>, double,
    std::conditional_t<std::is_same_v<T, cuFloatComplex>, std::complex<float>, Complex>>;

template <typename Body>
cublasStatus_t call(cublasHandle_t /*library*/, const Body &body) {
  return machine().call(CUBLAS_STATUS_INVALID_VALUE, body);
}

template <typename Body>
cusolverStatus_t call(cusolverDnHandle_t /*library*/, const Body &body) {
  return machine().call(CUSOLVER_STATUS_INVALID_VALUE, body);
}

template <typename Context>
auto create(Context **const handle) {
  return call(static_cast<Context *>(nullptr), [&] {
    *handle = new Context;
    ++machine().n_handles;
  });
}

template <typename Context>
void destroy(Context *const handle) {
  delete handle;
  --machine().n_handles;
}

void expect(const bool condition, const char *const fault) {
  if (!condition)
    throw Fault(fault);
}

void expect_shape(const int rows, const int columns, const int leading) {
  expect(rows > 0 && columns > 0, "A matrix is empty.");
  expect(leading >= rows, "A leading dimension is less than the number of rows.");
}

void expect_on_host(const void *const address) {
  try {
    machine().require(stand_in::Machine::Side::device, address, 1);
  } catch (const Fault &) {
    return;
  }
  throw Fault("An argument that belongs on the host is on the device.");
}

/// Checks a matrix on the device, and gives it the host's type.
template <typename T>
auto *view(T *const a, const int rows, const int columns, const int leading) {
  expect(reinterpret_cast<std::uintptr_t>(a) % alignof(T) == 0, "A matrix is misaligned.");
  using Number = Host<std::remove_const_t<T>>;
  return reinterpret_cast<std::conditional_t<std::is_const_v<T>, const Number, Number> *>(
      machine().touch(a, std::size_t(leading) * (columns - 1) + rows));
}

template <typename T>
Matrix<Host<T>> load(const T *const a, const int rows, const int columns, const int leading) {
  const auto *const entries = view(a, rows, columns, leading);
  Matrix<Host<T>> matrix(rows, columns);
  for (std::size_t j = 0; j < matrix.columns(); ++j)
    std::copy_n(entries + j * leading, rows, matrix.column(j));
  return matrix;
}

template <typename T>
void store(const Matrix<Host<T>> &matrix, T *const a, const int leading) {
  auto *const entries = view(a, int(matrix.rows()), int(matrix.columns()), leading);
  for (std::size_t j = 0; j < matrix.columns(); ++j)
    std::copy_n(matrix.column(j), matrix.rows(), entries + j * leading);
}

template <typename T>
void factor(const int n, T *const a, const int lda, int *const pivots, int *const info) {
  auto lu = load(a, n, n, lda);
  std::vector<int> rows;
  steklov::internal::lu_factor(lu, rows);
  store(lu, a, lda);
  std::copy(rows.begin(), rows.end(), machine().touch(pivots, n));
  *machine().touch(info, 1) = 0;
  for (int i = n; i > 0; --i)
    if (lu(i - 1, i - 1) == 0.)
      *info = i;
}

template <typename T>
void solve(const int n, const int n_columns, const T *const a, const int lda,
           const int *const pivots, T *const b, const int ldb) {
  machine().touch(pivots, n);
  expect(std::all_of(pivots, pivots + n, [&](const int row) { return row >= 1 && row <= n; }),
         "The pivots are not those of a factorization.");
  auto x = load(b, n, n_columns, ldb);
  steklov::internal::lu_solve(load(a, n, n, lda), {pivots, pivots + n}, x.data(), n_columns);
  if (x.size() > 0)
    x(0, 0) *= 1 + machine().setup.solve_error;
  store(x, b, ldb);
}

template <typename T>
void expect_distinct(T *const *const outputs, const int count) {
  machine().touch(outputs, count);
  expect(std::set<T *>(outputs, outputs + count).size() == std::size_t(count),
         "A batch writes one matrix twice.");
}

/// `sizes` are BLAS's m, n and k, and `leading` are the leading dimensions of A, B and C.
void expect_product(const cublasOperation_t op_a, const cublasOperation_t op_b,
                    const std::array<int, 3> &sizes, const std::array<int, 3> &leading,
                    const void *const alpha, const void *const beta) {
  expect(op_a == CUBLAS_OP_N && op_b == CUBLAS_OP_N, "The stand-in does not transpose.");
  const auto [m, n, k] = sizes;
  expect_shape(m, k, leading[0]);
  expect_shape(k, n, leading[1]);
  expect_shape(m, n, leading[2]);
  expect_on_host(alpha);
  expect_on_host(beta);
}

template <typename T>
cublasStatus_t gemm(cublasHandle_t handle, const cublasOperation_t op_a,
                    const cublasOperation_t op_b, const int m, const int n, const int k,
                    const T *const alpha, const T *const a, const int lda, const T *const b,
                    const int ldb, const T *const beta, T *const c, const int ldc) {
  return call(handle, [&] {
    expect_product(op_a, op_b, {m, n, k}, {lda, ldb, ldc}, alpha, beta);
    expect(c != a && c != b, "A product overwrites its factor.");
    const auto scale = *reinterpret_cast<const Host<T> *>(alpha);
    const auto keep = *reinterpret_cast<const Host<T> *>(beta);
    machine().enqueue(handle->stream, [=] {
      steklov::internal::gemm('N', 'N', m, n, k, scale, view(a, m, k, lda), lda, view(b, k, n, ldb),
                              ldb, keep, view(c, m, n, ldc), ldc);
    });
  });
}

template <typename T>
cublasStatus_t getrf_batched(cublasHandle_t handle, const int n, T *const *const a, const int lda,
                             int *const pivots, int *const info, const int count) {
  return call(handle, [&] {
    expect_shape(n, count, lda);
    machine().record.batched_factorizations.push_back(count);
    machine().enqueue(handle->stream, [=] {
      expect_distinct(a, count);
      for (std::ptrdiff_t i = 0; i < count; ++i)
        factor(n, a[i], lda, pivots + i * n, info + i);
    });
  });
}

template <typename T>
cublasStatus_t getrs_batched(cublasHandle_t handle, const cublasOperation_t op, const int n,
                             const int n_columns, const T *const *const a, const int lda,
                             const int *const pivots, T *const *const b, const int ldb,
                             int *const info, const int count) {
  return call(handle, [&] {
    expect(op == CUBLAS_OP_N, "The stand-in does not transpose.");
    expect_shape(n, count, lda);
    expect_shape(n, n_columns, ldb);
    expect_on_host(info);
    *info = 0;
    machine().enqueue(handle->stream, [=] {
      machine().touch(a, count);
      expect_distinct(b, count);
      for (std::ptrdiff_t i = 0; i < count; ++i)
        solve(n, n_columns, a[i], lda, pivots + i * n, b[i], ldb);
    });
  });
}

/// The real one is about as large as the matrix.
int workspace_size(const int n) {
  return n * n + 32 * n;
}

cusolverStatus_t getrf_size(cusolverDnHandle_t handle, const int m, const int n, const int lda,
                            int *const size) {
  return call(handle, [&] {
    expect_shape(m, n, lda);
    expect_on_host(size);
    *size = workspace_size(n);
  });
}

template <typename T>
cusolverStatus_t getrf(cusolverDnHandle_t handle, const int m, const int n, T *const a,
                       const int lda, T *const workspace, int *const pivots, int *const info) {
  return call(handle, [&] {
    expect(m == n, "The stand-in factors square matrices only.");
    expect_shape(m, n, lda);
    ++machine().record.n_single_factorizations;
    machine().enqueue(handle->stream, [=] {
      const int size = workspace_size(n);
      std::fill_n(view(workspace, size, 1, size), size, std::nan(""));
      factor(n, a, lda, pivots, info);
    });
  });
}

template <typename T>
cusolverStatus_t getrs(cusolverDnHandle_t handle, const cublasOperation_t op, const int n,
                       const int n_columns, const T *const a, const int lda,
                       const int *const pivots, T *const b, const int ldb, int *const info) {
  return call(handle, [&] {
    expect(op == CUBLAS_OP_N, "The stand-in does not transpose.");
    expect_shape(n, n, lda);
    expect_shape(n, n_columns, ldb);
    machine().enqueue(handle->stream, [=] {
      solve(n, n_columns, a, lda, pivots, b, ldb);
      *machine().touch(info, 1) = 0;
    });
  });
}

} // namespace

const char *cublasGetStatusString(cublasStatus_t /*status*/) {
  return "an error of the stand-in";
}

cublasStatus_t cublasCreate(cublasHandle_t *const handle) {
  return create(handle);
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *const handle) {
  return create(handle);
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  destroy(handle);
  return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  destroy(handle);
  return CUSOLVER_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  return call(handle, [&] { handle->stream = stream; });
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  return call(handle, [&] { handle->stream = stream; });
}

cublasStatus_t cublasCgemmStridedBatched(cublasHandle_t handle, cublasOperation_t op_a,
                                         cublasOperation_t op_b, int m, int n, int k,
                                         const cuComplex *alpha, const cuComplex *a, int lda,
                                         long long a_stride, const cuComplex *b, int ldb,
                                         long long b_stride, const cuComplex *beta, cuComplex *c,
                                         int ldc, long long c_stride, int count) {
  return call(handle, [&] {
    expect_product(op_a, op_b, {m, n, k}, {lda, ldb, ldc}, alpha, beta);
    expect(c != a && c != b, "A product overwrites its factor.");
    expect(count > 0 && c_stride >= 1LL * ldc * n, "A batch writes one entry twice.");
    const std::complex<float> scale(alpha->x, alpha->y), keep(beta->x, beta->y);
    machine().enqueue(handle->stream, [=] {
      const auto whole = [count](auto *const first, const long long stride, const int size) {
        return view(first, int(stride * (count - 1) + size), 1, 1);
      };
      const auto *x = whole(a, a_stride, lda * k), *y = whole(b, b_stride, ldb * n);
      auto *z = whole(c, c_stride, ldc * n);
      for (int item = 0; item < count; ++item, x += a_stride, y += b_stride, z += c_stride)
        for (int j = 0; j < n; ++j)
          for (int i = 0; i < m; ++i) {
            std::complex<float> sum = 0;
            for (int l = 0; l < k; ++l)
              sum += x[i + l * lda] * y[l + j * ldb];
            z[i + j * ldc] = keep == 0.F ? scale * sum : scale * sum + keep * z[i + j * ldc];
          }
    });
  });
}

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type.
#define DEFINE_ROUTINES(X, T)                                                                      \
  cublasStatus_t cublas##X##gemm_v2(                                                               \
      cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m, int n, int k,  \
      const T *alpha, const T *a, int lda, const T *b, int ldb, const T *beta, T *c, int ldc) {    \
    return gemm(handle, op_a, op_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);                 \
  }                                                                                                \
  cublasStatus_t cublas##X##getrfBatched(cublasHandle_t handle, int n, T *const *a, int lda,       \
                                         int *pivots, int *info, int count) {                      \
    return getrf_batched(handle, n, a, lda, pivots, info, count);                                  \
  }                                                                                                \
  cublasStatus_t cublas##X##getrsBatched(                                                          \
      cublasHandle_t handle, cublasOperation_t op, int n, int n_columns, const T *const *a,        \
      int lda, const int *pivots, T *const *b, int ldb, int *info, int count) {                    \
    return getrs_batched(handle, op, n, n_columns, a, lda, pivots, b, ldb, info, count);           \
  }                                                                                                \
  cusolverStatus_t cusolverDn##X##getrf_bufferSize(cusolverDnHandle_t handle, int m, int n,        \
                                                   T * /*a*/, int lda, int *size) {                \
    return getrf_size(handle, m, n, lda, size);                                                    \
  }                                                                                                \
  cusolverStatus_t cusolverDn##X##getrf(cusolverDnHandle_t handle, int m, int n, T *a, int lda,    \
                                        T *workspace, int *pivots, int *info) {                    \
    return getrf(handle, m, n, a, lda, workspace, pivots, info);                                   \
  }                                                                                                \
  cusolverStatus_t cusolverDn##X##getrs(cusolverDnHandle_t handle, cublasOperation_t op, int n,    \
                                        int n_columns, const T *a, int lda, const int *pivots,     \
                                        T *b, int ldb, int *info) {                                \
    return getrs(handle, op, n, n_columns, a, lda, pivots, b, ldb, info);                          \
  }
// NOLINTEND(bugprone-macro-parentheses)

DEFINE_ROUTINES(D, double)
DEFINE_ROUTINES(Z, cuDoubleComplex)
