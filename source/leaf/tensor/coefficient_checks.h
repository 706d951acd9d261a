#pragma once

#include "leaf/tensor/pull_back.h"

namespace steklov::internal {

/// Where peclet_number() reaches this, the legendre family may have growing modes.
inline constexpr double dominant_convection = 0.1;

/// Throws, saying where, unless `a` is positive definite. A complex one must be so after a rotation
/// in the complex plane, as a matched layer's is. Returns a lower bound on the size of its
/// diagonal. If instead -a is positive definite in all the leaf, it returns minus that bound.
template <typename Number>
double check_diffusion(const LeafGeometry &geometry, const Coefficients<Number> &coefficients);

/// The largest wavenumber along an axis, in the reference coordinates; zero if there are no waves.
template <typename Number>
double wavenumber(const Leaf<Number> &op);

/// The largest |b| h / (a p^2) along an axis.
template <typename Number>
double peclet_number(const Leaf<Number> &op);

/// The largest |c| where the real part of c or of c / a is negative: k^2 for Helmholtz, and zero if
/// the leaf cannot resonate.
template <typename Number>
double wave_term(const Leaf<Number> &op);

} // namespace steklov::internal
