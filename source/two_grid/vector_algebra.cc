#include "two_grid/vector_algebra.h"

#include "base/threads.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

/// In numbers. Shorter pieces would starve the prefetcher.
constexpr size_t piece_size = 4096;

inline double total(const Lanes &x) {
  return (x[0] + x[1]) + (x[2] + x[3]);
}

/// A piece of a whole vector, whose imaginary part, if `apart` is not zero, lies that far on.
template <bool complex>
inline void add_products(const size_t n, const size_t apart, const Lanes *v, const Lanes *pair,
                         Complex *results) {
  Lanes sums[2][2][2] = {};
  for (size_t i = 0; i < n; ++i, pair += complex ? 4 : 2)
#pragma GCC unroll 2
    for (size_t k = 0; k < 2; ++k) {
      sums[k][0][0] += v[i] * pair[k];
      if (complex) {
        sums[k][0][1] += v[i] * pair[2 + k];
        sums[k][1][0] += v[apart + i] * pair[k];
        sums[k][1][1] += v[apart + i] * pair[2 + k];
      }
    }
  for (size_t k = 0; k < 2; ++k)
    results[k] = {total(sums[k][0][0]) + total(sums[k][1][1]),
                  total(sums[k][0][1]) - total(sums[k][1][0])};
}

STEKLOV_VECTORIZED void piece_products(const size_t begin, const size_t n, const size_t apart,
                                       const Lanes *weights, const Vectors &basis, const Lanes *x,
                                       const Lanes *y, Complex *results) {
  thread_local Doubles storage;
  Lanes *const pair = room_in(storage, 4 * n), *next = pair;
  for (size_t i = begin; i < begin + n; ++i)
    for (size_t part = 0; part < (apart > 0 ? 2 : 1); ++part) {
      *next++ = x[part * apart + i] * weights[i] * weights[i];
      *next++ = y[part * apart + i] * weights[i] * weights[i];
    }
  for (size_t k = 0; k < basis.size(); ++k)
    if (apart > 0)
      add_products<true>(n, apart, as_lanes(basis[k]) + begin, pair, results + 2 * k);
    else
      add_products<false>(n, apart, as_lanes(basis[k]) + begin, pair, results + 2 * k);
}

STEKLOV_VECTORIZED double piece_combination(const size_t begin, const size_t n, const size_t apart,
                                            const Lanes *weights, const double keep,
                                            const Vectors &terms, const Complex *factors,
                                            Lanes *x) {
  const size_t end = begin + n, n_parts = apart > 0 ? 2 : 1;
  for (size_t part = 0; part < n_parts && keep != 1; ++part)
    for (size_t i = begin; i < end; ++i)
      x[part * apart + i] *= keep;
  for (size_t k = 0; k < terms.size(); ++k) {
    const Lanes *v = as_lanes(terms[k]);
    const double real = factors[k].real(), imaginary = factors[k].imag();
    for (size_t i = begin; i < end && apart == 0; ++i)
      x[i] += real * v[i];
    for (size_t i = begin; i < end && apart > 0; ++i) {
      const Lanes first = v[i], second = v[apart + i];
      x[i] += real * first - imaginary * second;
      x[apart + i] += real * second + imaginary * first;
    }
  }
  Lanes sum{};
  for (size_t part = 0; part < n_parts; ++part)
    for (size_t i = begin; i < end; ++i) {
      const Lanes entry = weights ? weights[i] * x[part * apart + i] : x[part * apart + i];
      sum += entry * entry;
    }
  return total(sum);
}

} // namespace

size_t VectorAlgebra::n_pieces() const {
  return (level.size + piece_size - 1) / piece_size;
}

void VectorAlgebra::for_pieces(const std::function<void(size_t, size_t, size_t)> &work) const {
  parallel_for(n_pieces(), [&](const size_t piece) {
    const size_t begin = piece * piece_size;
    work(piece, begin / n_lanes, std::min(piece_size, level.size - begin) / n_lanes);
  });
}

std::vector<Complex> VectorAlgebra::products(const Vectors &basis, const double *x,
                                             const double *y) const {
  Matrix<Complex> shares(2 * basis.size(), n_pieces());
  for_pieces([&](const size_t piece, const size_t begin, const size_t n) {
    piece_products(begin, n, (level.n_parts - 1) * level.size / n_lanes,
                   as_lanes(level.weights.data()), basis, as_lanes(x), as_lanes(y),
                   shares.column(piece));
  });
  std::vector<Complex> sums(shares.rows());
  for (size_t piece = 0; piece < shares.columns(); ++piece)
    for (size_t k = 0; k < sums.size(); ++k)
      sums[k] += shares(k, piece);
  return sums;
}

double VectorAlgebra::combine(double *x, const double keep, const Vectors &terms,
                              const std::vector<Complex> &factors, const bool is_load) const {
  std::vector<double> shares(n_pieces());
  for_pieces([&](const size_t piece, const size_t begin, const size_t n) {
    shares[piece] = piece_combination(begin, n, (level.n_parts - 1) * level.size / n_lanes,
                                      is_load ? as_lanes(level.weights.data()) : nullptr, keep,
                                      terms, factors.data(), as_lanes(x));
  });
  return std::accumulate(shares.begin(), shares.end(), 0.);
}

double VectorAlgebra::largest(const double *x, const bool is_load) const {
  double result = 0;
  for (size_t part = 0; part < level.n_parts; ++part)
    for (size_t i = 0; i < level.size; ++i)
      if (const double entry = std::abs(*x++) * (is_load ? level.weights[i] : 1);
          !(entry <= result))
        result = std::isfinite(entry) ? std::max(entry, result) : HUGE_VAL;
  return result;
}

} // namespace steklov::internal
