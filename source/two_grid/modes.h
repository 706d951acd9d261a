#pragma once

#include "leaf/tensor/reference_leaf.h"
#include "two_grid/line_matrix.h"

namespace steklov::internal {

/**
 * The basis in which the two-grid solve keeps its vectors: along each axis, the eigenvectors V of a
 * legendre leaf's stiffness K on the inner nodes, with V^T W V = 1 for the Gauss weights W. A face
 * has the products of the same vectors.
 *
 * A box with constant coefficients is diagonal there, but for one row and one column at each end of
 * a line. Applying it, or its inverse, then takes no contraction at all.
 */
struct Modes {
  /// Built once and kept for ever.
  static const Modes &get(const ReferenceLeaf &leaf);
  explicit Modes(const ReferenceLeaf &leaf);

  unsigned dim;
  std::size_t n, n_even;           ///< Along an axis. The even modes come first.
  std::size_t n_inner, n_per_face; ///< A leaf's vector has its inner modes, then each face's.
  std::size_t size() const { return n_inner + 2 * dim * n_per_face; }

  Matrix<double> vectors;
  std::vector<double> eigenvalues;
  std::vector<double> couplings; ///< V^T K for the first end. At the other, odd modes flip sign.
  double same_end, other_end;    ///< K between the ends.

  LineMatrix to_nodes, from_nodes; ///< V and V^T.

  /// The slopes at the inner nodes, and at each end the top mode over sqrt(2), up to its sign.
  LineMatrix to_slopes, from_slopes;
};

/// Applies `matrix` along every axis of a leaf's vector: to the inner part, and to each face.
void transform(const LineMatrix &matrix, unsigned dim, const Lanes *in, Lanes *out,
               bool add = false);

} // namespace steklov::internal
