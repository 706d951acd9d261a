#pragma once

#include "geometry/topology.h"
#include "leaf/simplex/reference_simplex.h"

namespace steklov::internal {

/// The L2 projections between the polynomials on a leaf's line and those on an interface face's.
/// The leaf's line runs from `from` to `to` in the face's coordinate.
struct LineProjections {
  LineProjections(const Basis &leaf, const Basis &face, double from, double to);

  Matrix<double> to_leaf, to_face;
};

/**
 * How a leaf's face exchanges data with the interface face that it lies in. The leaf gets the L2
 * projection of the face's values, and the face gets that of the leaf's flux, times its quadrature
 * weights. When both have the same nodes, that is just a reordering.
 */
template <typename Number>
class Mortar {
public:
  Mortar(unsigned dim, const Basis &leaf_basis, const Basis &face_basis, const Placement &placement,
         double phase = 0);

  /// For a simplex, whose interface face holds the modes below `end_degree`. The leaf's side is its
  /// face's nodes, or else that face's modes.
  Mortar(const ReferenceSimplex &leaf, bool at_nodes, unsigned end_degree,
         const Placement &placement, double phase);

  /// The identity on n values.
  explicit Mortar(std::size_t n);

  std::size_t n_leaf() const { return is_reordering() ? n_face() : to_leaf.rows(); }
  std::size_t n_face() const { return source.size(); }
  bool is_reordering() const { return to_leaf.empty(); }

  void give_values(const Number *face, Number *leaf) const;
  void add_flux(double sign, const Number *leaf, Number *face) const;

  /// The transposes of those two. The first adds to `face`, and the second overwrites `leaf`.
  void give_values_transposed(const Number *leaf, Number *face) const;
  void add_flux_transposed(const Number *face, Number *leaf) const;

  Number turn = 1; ///< Bloch's factor on the leaf's values; its flux gets the conjugate.

  // Face value i is entry source[i] of the leaf's values, or of their product with `to_leaf`; its
  // flux is weights[i] times that entry of the leaf's flux, or of its product with `to_face`.
  std::vector<unsigned> source;
  std::vector<double> weights;
  Matrix<Number> to_leaf, to_face; ///< Empty for a reordering.
};

} // namespace steklov::internal
