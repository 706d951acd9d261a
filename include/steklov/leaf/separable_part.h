#pragma once

#include <steklov/leaf/leaf_action.h>

namespace steklov::internal {

/// A 1D operator: the coefficients of u, u' and u'' at the inner nodes.
using AxisOperator = std::array<Planar, 3>;

/// The operator's matrix, from blocks of the identity and of the two derivatives.
Planar axis_matrix(const AxisOperator &axis, const std::array<Planar, 3> &derivatives);

/// Splits diag(`row_factor`) A_ii into the nearest sum of 1D operators, and what remains.
struct SeparablePart {
  /// Without `convection`, the first derivatives stay in the remainder.
  SeparablePart(const LeafAction &action, bool convection);

  Planar row_factor; ///< Divides out what the second derivatives have in common; or just 1.
  std::vector<AxisOperator> axes;
  std::vector<Term> remainder; ///< Empty if the operator is separable to rounding.
};

/// Whether all entries are equal.
bool is_uniform(const Planar &values);

} // namespace steklov::internal
