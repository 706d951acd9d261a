#pragma once

// Vectors of complex floats, and the way to compile a loop once for each width of them.

#include <complex>
#include <cstring>
#include <utility>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define STEKLOV_ALWAYS_INLINE __attribute__((always_inline))

namespace steklov::internal {

/// GCC heeds a size that depends on a template's argument only in an alias of another class.
template <typename Entry, unsigned n>
struct VectorOf {
  using Type [[gnu::vector_size(sizeof(Entry) * n)]] = Entry;
};

/// `width` floats: real and imaginary parts in turn.
template <unsigned n_floats>
struct Simd {
  static constexpr unsigned width = n_floats;
  using Vector = typename VectorOf<float, width>::Type;

  /// A factor, made ready for products: (re, re), and (-im, im).
  struct Factor {
    Vector real, imaginary;
  };

  STEKLOV_ALWAYS_INLINE static Vector load(const void *from) {
    Vector x;
    std::memcpy(&x, from, sizeof x);
    return x;
  }
  STEKLOV_ALWAYS_INLINE static void store(void *to, const Vector x) {
    std::memcpy(to, &x, sizeof x);
  }

  /// Entry i comes from entry (i ^ flipped) & ~cleared.
  template <unsigned flipped, unsigned cleared = 0>
  STEKLOV_ALWAYS_INLINE static Vector shuffled(const Vector x) {
    return shuffled<flipped, cleared>(x, std::make_integer_sequence<unsigned, width>());
  }
  STEKLOV_ALWAYS_INLINE static Vector swapped(const Vector x) { return shuffled<1>(x); }

  /// -1 where an entry's index has this bit, and 1 elsewhere.
  template <unsigned bit>
  STEKLOV_ALWAYS_INLINE static Vector signs() {
    return signs<bit>(std::make_integer_sequence<unsigned, width>());
  }

  STEKLOV_ALWAYS_INLINE static Factor factor(const std::complex<float> x) {
    return {Vector{} + x.real(), -x.imag() * signs<1>()};
  }
  STEKLOV_ALWAYS_INLINE static Factor factor(const Vector x) {
    return {shuffled<0, 1>(x), -signs<1>() * shuffled<0, 1>(swapped(x))};
  }
  STEKLOV_ALWAYS_INLINE static Vector times(const Factor &f, const Vector x) {
    return f.real * x + f.imaginary * swapped(x);
  }

private:
  template <unsigned flipped, unsigned cleared, unsigned... i>
  STEKLOV_ALWAYS_INLINE static Vector shuffled(const Vector x,
                                               std::integer_sequence<unsigned, i...>) {
#ifdef __clang__
    return __builtin_shufflevector(x, x, ((i ^ flipped) & ~cleared)...);
#else
    using Indices = typename VectorOf<unsigned, width>::Type;
    return __builtin_shuffle(x, Indices{((i ^ flipped) & ~cleared)...});
#endif
  }
  template <unsigned bit, unsigned... i>
  STEKLOV_ALWAYS_INLINE static Vector signs(std::integer_sequence<unsigned, i...>) {
    return Vector{((i & bit) != 0 ? -1.F : 1.F)...};
  }
};

/// The most floats that this processor's vectors hold.
inline unsigned widest_simd() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512vl"))
    return 16;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return 8;
#endif
  return 4;
}

#ifdef __x86_64__
template <typename Work>
[[gnu::target("avx512f,avx512vl,fma"), gnu::flatten]] void with_avx512(const Work &work) {
  work(Simd<16>());
}
template <typename Work>
[[gnu::target("avx2,fma"), gnu::flatten]] void with_avx2(const Work &work) {
  work(Simd<8>());
}
#endif

/// Calls `work(Simd<width>())`. It is inlined, and so takes on the instructions for that width.
template <typename Work>
void vectorized([[maybe_unused]] const unsigned width, const Work &work) {
#ifdef __x86_64__
  if (width >= 8)
    return width == 16 ? with_avx512(work) : with_avx2(work);
#endif
  work(Simd<4>());
}

/// While it lives, this thread rounds denormal numbers to zero. They abound ahead of a wave, and
/// some processors take a hundred times longer over them.
class NoDenormals {
#ifdef __x86_64__
public:
  NoDenormals() {
    _mm_setcsr(before | 0x8040);
  }
  ~NoDenormals() {
    _mm_setcsr(before);
  }
  NoDenormals(const NoDenormals &) = delete;

private:
  const unsigned before = _mm_getcsr();
#endif
};

} // namespace steklov::internal
