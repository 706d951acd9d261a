#pragma once

#include <steklov/base/numbers.h>

#include <vector>

namespace steklov::internal {

/// The names of the real fields that stand for a solution in an output file.
template <typename Number>
std::vector<std::string> output_names(const std::string &name) {
  if (name.empty())
    fail("The name of an output field must not be empty.");
  if (is_complex<Number>)
    return {name + "_real", name + "_imaginary", name + "_magnitude"};
  return {name};
}

/// Those fields' values.
inline std::array<double, 1> output_values(const double x) {
  return {x};
}
inline std::array<double, 3> output_values(const Complex x) {
  return {x.real(), x.imag(), std::abs(x)};
}

/// The ends of the intervals `first` to `first + count - 1`, of `total` equal ones in [-1, 1].
inline std::vector<double> equispaced(const unsigned first, const unsigned count,
                                      const unsigned total) {
  std::vector<double> points(count + 1);
  for (unsigned i = 0; i <= count; ++i)
    points[i] = (2. * (first + i) - total) / total;
  return points;
}

} // namespace steklov::internal
