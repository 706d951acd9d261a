#pragma once

// This folder holds general helpers that know nothing of meshes or equations: numbers, text,
// tables, files, memory and MPI. It is the one internal folder that the command may include. Start
// with this header, which has the small vectors and fail(), through which errors are thrown.

#include <steklov/error.h>

#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <sstream>
#include <string>
#include <type_traits>

namespace steklov::internal {

using Complex = std::complex<double>;

/// A point or vector in up to three dimensions; unused entries are zero.
using Vec3 = std::array<double, 3>;
using Mat3 = std::array<Vec3, 3>;

inline Vec3 operator+(const Vec3 &x, const Vec3 &y) {
  return {x[0] + y[0], x[1] + y[1], x[2] + y[2]};
}
inline Vec3 operator-(const Vec3 &x, const Vec3 &y) {
  return {x[0] - y[0], x[1] - y[1], x[2] - y[2]};
}
inline Vec3 operator*(const double factor, const Vec3 &x) {
  return {factor * x[0], factor * x[1], factor * x[2]};
}
inline double dot(const Vec3 &x, const Vec3 &y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}
inline Vec3 cross(const Vec3 &x, const Vec3 &y) {
  return {x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]};
}
inline double norm(const Vec3 &x) {
  return std::hypot(x[0], x[1], x[2]);
}

template <typename Number>
inline constexpr bool is_complex = !std::is_floating_point_v<Number>;

/// Numbers between this and its inverse can be summed, and multiplied by moderate factors, without
/// leaving the range of a double.
inline constexpr double safely_finite = 1e280;

template <typename Number>
bool is_finite(const Number x) {
  return std::isfinite(std::real(x)) && std::isfinite(std::imag(x));
}

/// An estimate of |x| to within a factor sqrt(2), which is much cheaper for complex numbers.
template <typename Number>
double magnitude(const Number x) {
  return std::abs(std::real(x)) + std::abs(std::imag(x));
}

/// Converts to Number, which drops the imaginary part if Number is real.
template <typename Number>
Number from_complex(const Complex x) {
  if constexpr (is_complex<Number>)
    return x;
  else
    return x.real();
}

template <typename Number>
Number conjugate(const Number x) {
  return from_complex<Number>(std::conj(x));
}

constexpr std::size_t power(const std::size_t base, const unsigned exponent) {
  return exponent == 0 ? 1 : base * power(base, exponent - 1);
}

template <typename... Parts>
std::string concat(const Parts &...parts) {
  std::ostringstream out;
  (out << ... << parts);
  return out.str();
}

template <typename... Parts>
[[noreturn]] void fail(const Parts &...parts) {
  throw Error(concat(parts...));
}

/// A point as messages show it: "(x, y)" or "(x, y, z)".
inline std::string describe(const Vec3 &x, const unsigned dim) {
  return dim == 2 ? concat('(', x[0], ", ", x[1], ')')
                  : concat('(', x[0], ", ", x[1], ", ", x[2], ')');
}

} // namespace steklov::internal

// These instantiate a function template, which must have no overloads: for both number types, for
// both dimensions, or for each pair of the two. Those with CLASS in their name do so for a
// class template.
#define STEKLOV_EXPLICITLY(...) template decltype(__VA_ARGS__) __VA_ARGS__
#define STEKLOV_FOR_NUMBERS(function)                                                              \
  STEKLOV_EXPLICITLY(function<double>);                                                            \
  STEKLOV_EXPLICITLY(function<Complex>)
#define STEKLOV_FOR_DIMENSIONS(function)                                                           \
  STEKLOV_EXPLICITLY(function<2>);                                                                 \
  STEKLOV_EXPLICITLY(function<3>)
#define STEKLOV_FOR_BOTH(function)                                                                 \
  STEKLOV_EXPLICITLY(function<2, double>);                                                         \
  STEKLOV_EXPLICITLY(function<3, double>);                                                         \
  STEKLOV_EXPLICITLY(function<2, Complex>);                                                        \
  STEKLOV_EXPLICITLY(function<3, Complex>)
#define STEKLOV_CLASS_FOR_NUMBERS(Class)                                                           \
  template class Class<double>;                                                                    \
  template class Class<Complex>
#define STEKLOV_CLASS_FOR_DIMENSIONS(Class)                                                        \
  template class Class<2>;                                                                         \
  template class Class<3>
#define STEKLOV_CLASS_FOR_BOTH(Class)                                                              \
  template class Class<2, double>;                                                                 \
  template class Class<3, double>;                                                                 \
  template class Class<2, Complex>;                                                                \
  template class Class<3, Complex>
