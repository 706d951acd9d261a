#pragma once

#include "leaf/backend.h"

namespace steklov::internal {

/**
 * A leaf, made safe from resonance.
 *
 * Near a Dirichlet eigenvalue of the leaf, A_ii is nearly singular and the DtN map has a pole,
 * although the whole problem is well posed. The values z at a few inner nodes, the pins, then stay
 * unknowns of the interface system. With E the columns of the identity at the pins,
 *
 *     (A_ii + stiffness E E^T) u_i = f - A_ib g + stiffness E z,    z = E^T u_i
 *
 * is the same discrete equation, but its matrix is far from singular. That matrix is just another
 * reaction coefficient, so every back end handles it, and a real problem stays real.
 */
template <typename Number>
struct PinnedLeaf {
  LeafPointer<Number> op;     ///< With the stiffness added at the pins.
  std::vector<unsigned> pins; ///< Indices into an inner vector. Most leaves have none.
  Number stiffness = 0;
  std::vector<double> pin_weights = {}; ///< The entries of Leaf::weights() at the pins.

  /// The factor on the equation z_j - u_i(pin j) = 0 that keeps a symmetric system symmetric.
  Number row_weight(const std::size_t j) const { return stiffness * pin_weights[j]; }

  /// Extends the DtN map `t` by a column and a row for each pin. `s` holds the pins' rows of the
  /// solution operator S.
  Matrix<Number> bordered(const Matrix<Number> &t, const Matrix<Number> &s,
                          LeafBackend<Number> &backend) const;
};

/// Finds the leaves that are near a resonance, by their response to random sources, and pins them.
template <typename Number>
void pin_resonant_leaves(std::vector<PinnedLeaf<Number>> &leaves, LeafBackend<Number> &backend);

} // namespace steklov::internal
