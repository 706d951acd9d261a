#include "base/kernels.h"

#include <cstring>

// Everything is inlined into the entry points at the end, and so takes on their instruction sets.
#define STEKLOV_INLINE __attribute__((always_inline)) inline

namespace steklov::internal {
namespace {

using std::size_t;

template <unsigned width>
struct Lanes {
  using Vector [[gnu::vector_size(8 * width)]] = double;
};

template <>
struct Lanes<1> {
  using Vector = double;
};

template <typename Vector>
STEKLOV_INLINE void load(Vector &v, const double *from) {
  std::memcpy(&v, from, sizeof v);
}

/// `height` vectors by `breadth` columns of C, held in registers. The last vector starts at row
/// `last`; it may overlap the one before, which saves a loop over the remaining rows.
template <unsigned width, unsigned height, unsigned breadth>
STEKLOV_INLINE void tile(const SmallProduct &p, const double *a, const double *b, double *c,
                         const size_t last) {
  using Vector = typename Lanes<width>::Vector;
  Vector sums[breadth][height] = {}, column[height];
  for (size_t l = 0; l < p.k; ++l, a += p.m, b += p.b_row_step) {
#pragma GCC unroll 3
    for (size_t v = 0; v < height; ++v)
      load(column[v], a + (v + 1 < height ? v * width : last));
#pragma GCC unroll 8
    for (size_t j = 0; j < breadth; ++j)
#pragma GCC unroll 3
      for (size_t v = 0; v < height; ++v)
        sums[j][v] += column[v] * b[j * p.b_column_step];
  }
#pragma GCC unroll 8
  for (size_t j = 0; j < breadth; ++j, c += p.m) {
#pragma GCC unroll 3
    for (size_t v = 0; v < height; ++v) {
      sums[j][v] *= p.scale;
      if (p.add) {
        load(column[v], c + (v + 1 < height ? v * width : last));
        sums[j][v] += column[v];
      }
    }
#pragma GCC unroll 3
    for (size_t v = 0; v < height; ++v) {
      const Vector sum = sums[j][v];
      std::memcpy(c + (v + 1 < height ? v * width : last), &sum, sizeof sum);
    }
  }
}

/// The columns of C from `j` on, in tiles of at most `breadth`.
template <unsigned width, unsigned height, unsigned breadth>
STEKLOV_INLINE void strip(const SmallProduct &p, const double *a, double *c, const size_t last,
                          size_t j = 0) {
  // Two columns alone would leave the multipliers waiting for each other.
  for (; j + breadth <= p.n && (breadth < 8 || j + breadth + 2 != p.n); j += breadth)
    tile<width, height, breadth>(p, a, p.b + j * p.b_column_step, c + j * p.m, last);
  if constexpr (breadth > 1)
    strip<width, height, (breadth > 2 ? breadth - 2 : 1)>(p, a, c, last, j);
}

template <unsigned width, unsigned breadth>
STEKLOV_INLINE void product(const SmallProduct p) {
  if constexpr (width > 1)
    if (p.m < width)
      return product<width / 2, 4>(p);
  for (size_t batch = 0; batch < p.n_batches; ++batch)
    for (size_t row = 0; row < p.m;) {
      const double *a = p.a + batch * p.m * p.k + row;
      double *c = p.c + batch * p.m * p.n + row;
      const size_t rest = p.m - row, n_vectors = (rest + width - 1) / width;
      // An overlapping vector must share its tile with the one that it overlaps.
      const size_t height = n_vectors == 4 ? 2 : n_vectors < 3 ? n_vectors : 3;
      const size_t last = height == n_vectors ? rest - width : (height - 1) * width;
      if (height == 3)
        strip<width, 3, breadth>(p, a, c, last);
      else if (height == 2)
        strip<width, 2, breadth>(p, a, c, last);
      else
        strip<width, 1, breadth>(p, a, c, last);
      row += height * width;
    }
}

template <unsigned width>
STEKLOV_INLINE void multiply(const size_t n, const double scale, const double *x, const double *y,
                             double *out, const bool add, size_t i = 0) {
  typename Lanes<width>::Vector result, other;
  const auto run = [&](const bool with_x, const bool with_out) __attribute__((always_inline)) {
    for (; i + width <= n; i += width) {
      load(result, y + i);
      result *= scale;
      if (with_x) {
        load(other, x + i);
        result *= other;
      }
      if (with_out) {
        load(other, out + i);
        result += other;
      }
      std::memcpy(out + i, &result, sizeof result);
    }
  };
  if (x)
    add ? run(true, true) : run(true, false);
  else
    add ? run(false, true) : run(false, false);
  if constexpr (width > 1)
    multiply<1>(n, scale, x, y, out, add, i);
}

// `breadth` is what the registers hold: 32 of them with AVX-512, otherwise 16.
#define STEKLOV_KERNELS(name, attribute, width, breadth)                                           \
  [[attribute]] void name##_product(const SmallProduct &p) {                                       \
    product<width, breadth>(p);                                                                    \
  }                                                                                                \
  [[attribute]] void name##_multiply(size_t n, double scale, const double *x, const double *y,     \
                                     double *out, bool add) {                                      \
    multiply<width>(n, scale, x, y, out, add);                                                     \
  }                                                                                                \
  constexpr Kernels name{name##_product, name##_multiply};

STEKLOV_KERNELS(portable, , 2, 4)
#ifdef __x86_64__
STEKLOV_KERNELS(avx2, gnu::target("avx2,fma"), 4, 4)
STEKLOV_KERNELS(avx512, gnu::target("avx512f,avx512vl,fma"), 8, 8)
#endif

} // namespace

const Kernels &Kernels::get([[maybe_unused]] const unsigned max_width) {
#ifdef __x86_64__
  if (max_width >= 8 && __builtin_cpu_supports("avx512vl"))
    return avx512;
  if (max_width >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return avx2;
#endif
  return portable;
}

} // namespace steklov::internal
