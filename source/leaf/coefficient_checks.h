#pragma once

#include "leaf/pull_back.h"

namespace steklov::internal {

/// From this |b| h / (a p^2) on, the legendre family may have growing modes.
inline constexpr double dominant_convection = 0.1;

/// Throws, saying where, unless `a` is positive definite. A complex one must be so after a turn in
/// the complex plane, as a matched layer's is. Returns a lower bound on the size of its diagonal.
template <typename Number>
double check_diffusion(const LeafGeometry &geometry, const Coefficients<Number> &coefficients);

/// A warning if the leaf's polynomials cannot follow `a`, `b` or `c`, as when one jumps inside.
template <typename Number>
std::string warn_of_rough_coefficients(const LeafGeometry &geometry,
                                       const Coefficients<Number> &coefficients);

/// A warning if the leaf has too few nodes for the waves that its equation carries; else nothing.
template <typename Number>
std::string warn_of_short_waves(const LeafGeometry &geometry, const LeafOperator<Number> &op);

/// The largest |b| h / (a p^2) along an axis of a weak leaf.
template <typename Number>
double peclet_number(const LeafOperator<Number> &op);

/// The largest |c| where the real part of c or of c / a is negative: k^2 for Helmholtz, and zero if
/// the leaf cannot resonate.
template <typename Number>
double wave_term(const LeafOperator<Number> &op);

} // namespace steklov::internal
