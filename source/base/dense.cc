#include "base/dense.h"

#include <numeric>
#include <random>
#include <utility>

using steklov::internal::Complex;

extern "C" {
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *);
void zgemm_(const char *, const char *, const int *, const int *, const int *, const Complex *,
            const Complex *, const int *, const Complex *, const int *, const Complex *, Complex *,
            const int *);
void dgemv_(const char *, const int *, const int *, const double *, const double *, const int *,
            const double *, const int *, const double *, double *, const int *);
void zgemv_(const char *, const int *, const int *, const Complex *, const Complex *, const int *,
            const Complex *, const int *, const Complex *, Complex *, const int *);
void dgetrf_(const int *, const int *, double *, const int *, int *, int *);
void zgetrf_(const int *, const int *, Complex *, const int *, int *, int *);
void dgetrs_(const char *, const int *, const int *, const double *, const int *, const int *,
             double *, const int *, int *);
void zgetrs_(const char *, const int *, const int *, const Complex *, const int *, const int *,
             Complex *, const int *, int *);
void dgeev_(const char *, const char *, const int *, double *, const int *, double *, double *,
            double *, const int *, double *, const int *, double *, const int *, int *);
void zgeev_(const char *, const char *, const int *, Complex *, const int *, Complex *, Complex *,
            const int *, Complex *, const int *, Complex *, const int *, double *, int *);
void dgees_(const char *, const char *, void *, const int *, double *, const int *, int *, double *,
            double *, double *, const int *, double *, const int *, int *, int *);
void zgees_(const char *, const char *, void *, const int *, Complex *, const int *, int *,
            Complex *, Complex *, const int *, Complex *, const int *, double *, int *, int *);
void dtrsen_(const char *, const char *, const int *, const int *, double *, const int *, double *,
             const int *, double *, double *, int *, double *, double *, double *, const int *,
             int *, const int *, int *);
void ztrsen_(const char *, const char *, const int *, const int *, Complex *, const int *,
             Complex *, const int *, Complex *, int *, double *, double *, Complex *, const int *,
             int *);
double ddot_(const int *, const double *, const int *, const double *, const int *);
double dnrm2_(const int *, const double *, const int *);
void dpotrf_(const char *, const int *, double *, const int *, int *);
void dgesvj_(const char *, const char *, const char *, const int *, const int *, double *,
             const int *, double *, const int *, double *, const int *, double *, const int *,
             int *);
void zgelsy_(const int *, const int *, const int *, Complex *, const int *, Complex *, const int *,
             int *, const double *, int *, Complex *, const int *, double *, int *);
void zgesvd_(const char *, const char *, const int *, const int *, Complex *, const int *, double *,
             Complex *, const int *, Complex *, const int *, Complex *, const int *, double *,
             int *);
void dsterf_(const int *, double *, double *, int *);
void dgeqp3_(const int *, const int *, double *, const int *, int *, double *, double *,
             const int *, int *);
void zgeqp3_(const int *, const int *, Complex *, const int *, int *, Complex *, Complex *,
             const int *, double *, int *);
}

namespace steklov::internal {
namespace {

template <typename Number, typename ForReal, typename ForComplex>
constexpr auto routine(ForReal *for_real, ForComplex *for_complex) {
  if constexpr (is_complex<Number>)
    return for_complex;
  else
    return for_real;
}

int leading(const std::size_t n) {
  return std::max(1, static_cast<int>(n));
}

/// A call of OpenBLAS's gemm takes a lock and about 80 ns, in which a plain loop does a product of
/// this many multiplications. Evaluating a solution at a point is made of such products.
constexpr std::size_t small_product = 300;

} // namespace

template <typename Number>
void gemm(const char op_a, const char op_b, const std::size_t m, const std::size_t n,
          const std::size_t k, const Number alpha, const Number *a, const std::size_t lda,
          const Number *b, const std::size_t ldb, const Number beta, Number *c,
          const std::size_t ldc) {
  if constexpr (!is_complex<Number>)
    if (m * n * k <= small_product) {
      const auto [a_row, a_column] = op_a == 'N' ? std::pair(1UL, lda) : std::pair(lda, 1UL);
      const auto [b_row, b_column] = op_b == 'N' ? std::pair(1UL, ldb) : std::pair(ldb, 1UL);
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < m; ++i) {
          double sum = 0;
          for (std::size_t l = 0; l < k; ++l)
            sum += a[i * a_row + l * a_column] * b[l * b_row + j * b_column];
          c[i + j * ldc] = alpha * sum + (beta == 0 ? 0 : beta * c[i + j * ldc]);
        }
      return;
    }
  const int im = static_cast<int>(m), in = static_cast<int>(n), ik = static_cast<int>(k);
  const int ia = leading(lda), ib = leading(ldb), ic = leading(ldc);
  if (const int step = 1; n == 1 && k > 0 && op_b == 'N') { // gemm would copy all of A first.
    std::vector<Number> padded; // OpenBLAS 0.3.21's zgemv reads one number past its vector.
    if (is_complex<Number> && op_a == 'N') {
      padded.resize(k + 1);
      b = std::copy_n(b, k, padded.data()) - k;
    }
    return routine<Number>(dgemv_, zgemv_)(&op_a, op_a == 'N' ? &im : &ik, op_a == 'N' ? &ik : &im,
                                           &alpha, a, &ia, b, &step, &beta, c, &step);
  }
  routine<Number>(dgemm_, zgemm_)(&op_a, &op_b, &im, &in, &ik, &alpha, a, &ia, b, &ib, &beta, c,
                                  &ic);
}

template <typename Number>
bool lu_factor(Matrix<Number> &a, std::vector<int> &pivots) {
  const int n = static_cast<int>(a.rows()), ld = leading(a.rows());
  int info = 0;
  pivots.resize(a.rows());
  routine<Number>(dgetrf_, zgetrf_)(&n, &n, a.data(), &ld, pivots.data(), &info);
  return info == 0;
}

template <typename Number>
void lu_solve(const Matrix<Number> &lu, const std::vector<int> &pivots, Number *b,
              const std::size_t n_columns) {
  const int n = static_cast<int>(lu.rows()), m = static_cast<int>(n_columns);
  const int ld = leading(lu.rows());
  int info = 0;
  routine<Number>(dgetrs_, zgetrs_)("N", &n, &m, lu.data(), &ld, pivots.data(), b, &ld, &info);
}

template <typename Number>
bool invert_matrix(Matrix<Number> &a) {
  Matrix<Number> lu = std::exchange(a, {a.rows(), a.rows()});
  std::vector<int> pivots;
  if (!lu_factor(lu, pivots))
    return false;
  for (std::size_t i = 0; i < a.rows(); ++i)
    a(i, i) = 1;
  lu_solve(lu, pivots, a.data(), a.rows());
  return true;
}

double dot_product(const std::size_t n, const double *x, const double *y) {
  const int size = static_cast<int>(n), step = 1;
  return ddot_(&size, x, &step, y, &step);
}

// The plain sum of squares is several times faster than dnrm2, and nearly always in range.
double vector_norm(const std::size_t n, const double *x) {
  const double square = dot_product(n, x, x);
  if (std::isnan(square) || (square > 1 / safely_finite && square < safely_finite))
    return std::sqrt(square);
  const int size = static_cast<int>(n), step = 1;
  return dnrm2_(&size, x, &step);
}

template <typename Number>
void fill_with_noise(Number *values, const std::size_t n, const std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < n; ++i, bits >>= 1) {
    if (i % 64 == 0)
      bits = random();
    values[i] = bits & 1 ? 1 : -1;
  }
}

template <typename Number>
std::vector<std::size_t> pivoted_qr(Matrix<Number> &a) {
  const int m = static_cast<int>(a.rows()), n = static_cast<int>(a.columns());
  const int ld = leading(a.rows()), n_work = 3 * n + 1;
  std::vector<int> order(n, 0);
  std::vector<Number> tau(n), work(n_work);
  int info = 0;
  if constexpr (is_complex<Number>) {
    std::vector<double> norms(2 * a.columns());
    zgeqp3_(&m, &n, a.data(), &ld, order.data(), tau.data(), work.data(), &n_work, norms.data(),
            &info);
  } else
    dgeqp3_(&m, &n, a.data(), &ld, order.data(), tau.data(), work.data(), &n_work, &info);
  std::vector<std::size_t> from_zero(n);
  std::transform(order.begin(), order.end(), from_zero.begin(), [](const int j) { return j - 1; });
  return from_zero;
}

std::vector<Complex> least_squares(const Matrix<Complex> &a, std::vector<Complex> b) {
  constexpr double least_pivot = 1e-14;
  const int m = static_cast<int>(a.rows()), n = static_cast<int>(a.columns()), one = 1;
  const int n_work = 4 * n + 2;
  // Each array has spare room, as OpenBLAS's zgemv reads past the end of a vector.
  std::vector<Complex> entries(a.size() + 2 * a.rows()), work(n_work + 4);
  std::copy_n(a.data(), a.size(), entries.begin());
  b.resize(2 * b.size());
  std::vector<int> order(n);
  std::vector<double> norms(2 * a.columns());
  int rank = 0, info = 0;
  zgelsy_(&m, &n, &one, entries.data(), &m, b.data(), &m, order.data(), &least_pivot, &rank,
          work.data(), &n_work, norms.data(), &info);
  b.resize(n);
  return b;
}

Matrix<Complex> least_singular_vectors(const Matrix<Complex> &a, const std::size_t count) {
  const int m = static_cast<int>(a.rows()), n = static_cast<int>(a.columns()), n_work = m + 128 * n;
  // Each array has spare room, as in least_squares().
  std::vector<Complex> entries(a.size() + 2 * a.rows()), work(n_work + 2 * n);
  std::copy_n(a.data(), a.size(), entries.begin());
  Matrix<Complex> rows(n, n + 2), vectors(n, count);
  std::vector<double> values(n), reals(5 * a.columns());
  int info = 0;
  zgesvd_("N", "A", &m, &n, entries.data(), &m, values.data(), nullptr, &m, rows.data(), &n,
          work.data(), &n_work, reals.data(), &info);
  if (info != 0)
    fail("LAPACK's singular value iteration has not converged.");
  for (std::size_t k = 0; k < count; ++k)
    for (int i = 0; i < n; ++i)
      vectors(i, k) = std::conj(rows(n - 1 - k, i));
  return vectors;
}

std::vector<double> definite_eigenvalues(Matrix<double> &a) {
  const int n = static_cast<int>(a.rows()), n_work = 2 * n + 6;
  Matrix<double> r(n, n);
  for (int j = 0; j < n; ++j)
    std::copy_n(a.column(j), j + 1, r.column(j));
  std::vector<double> values(n), work(n_work);
  int info = 0;
  dpotrf_("U", &n, r.data(), &n, &info);
  if (info == 0)
    dgesvj_("U", "U", "V", &n, &n, r.data(), &n, values.data(), &n, a.data(), &n, work.data(),
            &n_work, &info);
  if (info != 0)
    fail("LAPACK's Jacobi method has failed, with status ", info, '.');
  for (double &value : values) // The singular values come divided by work[0].
    value = std::pow(work[0] * value, 2);
  return values;
}

std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal,
                                            std::vector<double> beside) {
  const int n = static_cast<int>(diagonal.size());
  int info = 0;
  dsterf_(&n, diagonal.data(), beside.data(), &info);
  return diagonal;
}

template <typename Number>
std::vector<Complex> eigenvalues(Matrix<Number> &a) {
  const int n = static_cast<int>(a.rows()), n_work = 8 * n;
  Matrix<Number> vectors(n, n);
  std::vector<Number> work(n_work);
  std::vector<double> parts(2 * a.rows());
  std::vector<Complex> values(n);
  int info = 0;
  if constexpr (is_complex<Number>)
    zgeev_("N", "V", &n, a.data(), &n, values.data(), nullptr, &n, vectors.data(), &n, work.data(),
           &n_work, parts.data(), &info);
  else {
    dgeev_("N", "V", &n, a.data(), &n, parts.data(), &parts[n], nullptr, &n, vectors.data(), &n,
           work.data(), &n_work, &info);
    for (int i = 0; i < n; ++i)
      values[i] = {parts[i], parts[n + i]};
  }
  if (info != 0)
    fail("LAPACK's eigenvalue iteration has not converged.");
  a = std::move(vectors);
  return values;
}

template <typename Number>
Schur<Number>::Schur(Matrix<Number> a) : t(std::move(a)), q(t.rows(), t.rows()), values(t.rows()) {
  const int n = static_cast<int>(t.rows()), n_work = 64 * n;
  std::vector<Number> work(n_work);
  std::vector<double> parts(2 * t.rows());
  int n_sorted = 0, info = 0;
  if constexpr (is_complex<Number>)
    zgees_("V", "N", nullptr, &n, t.data(), &n, &n_sorted, values.data(), q.data(), &n, work.data(),
           &n_work, parts.data(), nullptr, &info);
  else {
    dgees_("V", "N", nullptr, &n, t.data(), &n, &n_sorted, parts.data(), &parts[n], q.data(), &n,
           work.data(), &n_work, nullptr, &info);
    for (int i = 0; i < n; ++i)
      values[i] = {parts[i], parts[n + i]};
  }
  if (info != 0)
    fail("LAPACK's eigenvalue iteration has not converged.");
}

template <typename Number>
std::size_t Schur<Number>::lead_with_largest(const std::size_t count) {
  const int n = static_cast<int>(t.rows()), one = 1;
  std::vector<int> order(n), selected(n);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int i, int j) { return std::abs(values[i]) > std::abs(values[j]); });
  for (std::size_t k = 0; k < count; ++k)
    selected[order[k]] = 1;
  std::vector<Number> work(n);
  double unused = 0;
  int n_leading = 0, info = 0; // A swap fails only between eigenvalues that are all but equal.
  if constexpr (is_complex<Number>)
    ztrsen_("N", "V", selected.data(), &n, t.data(), &n, q.data(), &n, values.data(), &n_leading,
            &unused, &unused, work.data(), &n, &info);
  else {
    std::vector<double> parts(2 * t.rows());
    dtrsen_("N", "V", selected.data(), &n, t.data(), &n, q.data(), &n, parts.data(), &parts[n],
            &n_leading, &unused, &unused, work.data(), &n, order.data(), &one, &info);
    for (int i = 0; i < n; ++i)
      values[i] = {parts[i], parts[n + i]};
  }
  return n_leading;
}

STEKLOV_CLASS_FOR_NUMBERS(Schur);
STEKLOV_FOR_NUMBERS(gemm);
STEKLOV_FOR_NUMBERS(lu_factor);
STEKLOV_FOR_NUMBERS(lu_solve);
STEKLOV_FOR_NUMBERS(invert_matrix);
STEKLOV_FOR_NUMBERS(fill_with_noise);
STEKLOV_FOR_NUMBERS(pivoted_qr);

STEKLOV_FOR_NUMBERS(eigenvalues);

} // namespace steklov::internal
