#pragma once

#include "leaf/action/leaf_action.h"

namespace steklov::internal {

/// A 1D operator.
struct AxisOperator {
  /// Its matrix on the inner nodes, from the values at these or at the two ends.
  Planar matrix(const LeafMatrices &matrices, bool from_ends) const;

  /// The same for the slopes at the ends, which the conormal turns into fluxes.
  Planar end_slopes(const LeafMatrices &matrices, bool from_ends) const;

  std::array<Planar, 3> coefficients; ///< Of u, u' and u'' at the inner nodes.

  /// What a weak leaf's deviation and tilt add to u'', and at the ends to u': p by p, or empty.
  Matrix<Complex> addition;
};

/// Splits diag(`row_factor`) A_ii into the nearest sum of 1D operators, and what remains.
struct SeparablePart {
  /// Without `convection`, the first derivatives stay in the remainder.
  SeparablePart(const LeafAction &action, bool convection);

  Planar row_factor; ///< Divides out what the second derivatives have in common; or just 1.
  std::vector<AxisOperator> axes;
  std::vector<Term> remainder; ///< Of the terms that are not separable to rounding.

  /// False if a weak leaf's second derivatives are not separable. No terms can then express the
  /// remainder, which is the difference of the two operators.
  bool remainder_is_whole = true;

  bool is_exact() const { return remainder_is_whole && remainder.empty(); }
};

/// Whether all entries are equal.
bool is_uniform(const Planar &values);

} // namespace steklov::internal
