#pragma once

#include "leaf/action/leaf_action.h"

namespace steklov::internal {

/// A 1D operator.
struct AxisOperator {
  /// Its matrix on the inner nodes, from the values at these or at the two ends.
  Planar matrix(const LeafMatrices &matrices, bool from_ends) const;

  /// The matrix that gives the slopes at the two ends. LeafAction::conormal turns them into fluxes.
  Planar end_slopes(const LeafMatrices &matrices, bool from_ends) const;

  std::array<Planar, 3> coefficients; ///< Of u, u' and u'' at the inner nodes.

  /// What a legendre leaf's deviation and top correction add to u'' at the inner nodes, and to u'
  /// at the ends. It is p by p, or empty.
  Matrix<Complex> addition;
};

/// Splits diag(`row_factor`) A_ii into the nearest sum of 1D operators, and what remains.
struct SeparablePart {
  /// Without `convection`, the first derivatives stay in the remainder.
  SeparablePart(const LeafAction &action, bool convection);

  Planar row_factor; ///< Divides out what the second derivatives have in common; or just 1.
  std::vector<AxisOperator> axes;
  std::vector<Term> remainder; ///< What the 1D operators leave of each term.

  /// Whether `remainder` holds all that remains. It does not if a legendre leaf's second
  /// derivatives are not separable, and then one must apply A_ii and subtract the 1D operators.
  bool remainder_is_whole = true;

  bool is_exact() const { return remainder_is_whole && remainder.empty(); }
};

} // namespace steklov::internal
