#pragma once

#include "base/basis.h"

namespace steklov::internal {

/// What the Legendre coefficients of one leaf's polynomial tell. A coefficient's degree is its
/// highest in any direction. Norms are those of L2 on the reference cell [-1, 1]^dim.
struct Spectrum {
  double norm = 0; ///< Of the whole polynomial.
  double top = 0;  ///< Of its two highest degrees, p-2 and p-1.
  double tail = 0; ///< Of the degrees from p on, which it lacks: `top`, extrapolated.

  /// The upper coefficients fall as exp(-decay * degree). Zero if they do not fall; about 1 or more
  /// on a smooth, resolved function. At rounding level, the rate at which they fell to it.
  double decay = 0;

  /// The highest degrees are rounding noise, so refining the leaf gains nothing.
  bool at_rounding_level = false;
};

/// From the values at the p^dim nodes of `basis`, with p >= 4. Coefficients under `noise` count as
/// rounding errors, as do those that are tiny beside the leaf's own norm.
template <typename Number>
Spectrum analyze_spectrum(const Basis &basis, unsigned dim, const Number *values, double noise = 0);

} // namespace steklov::internal
