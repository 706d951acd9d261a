#pragma once

#include "base/basis.h"

namespace steklov::internal {

/// What the Legendre coefficients of one leaf's polynomial tell. A coefficient's degree is its
/// highest in any direction. Norms are those of L2 on the reference cell [-1, 1]^dim.
struct Spectrum {
  double norm = 0; ///< The norm of the whole polynomial.
  double top = 0;  ///< The norm of its two highest degrees, p-2 and p-1.
  double tail = 0; ///< The norm of the missing degrees from p on, extrapolated from `top`.

  /// The upper coefficients fall as exp(-decay * degree). Zero if they do not fall; about 1 or more
  /// on a smooth, resolved function. At rounding level, the rate at which they fell to it.
  double decay = 0;

  /// The highest degrees are rounding noise, so refining the leaf gains nothing.
  bool at_rounding_level = false;
};

/// The norm of each degree's coefficients, from the values at the nodes of `basis`.
template <typename Number>
std::vector<double> degree_norms(const Basis &basis, unsigned dim, const Number *values);

/// Fits a Spectrum to the norms of at least 4 degrees. Coefficients under `noise` count as rounding
/// errors, as do those that are tiny beside the leaf's own norm.
Spectrum fit_spectrum(const std::vector<double> &degrees, double noise = 0);

template <typename Number>
Spectrum analyze_spectrum(const Basis &basis, const unsigned dim, const Number *values) {
  return fit_spectrum(degree_norms(basis, dim, values));
}

} // namespace steklov::internal
