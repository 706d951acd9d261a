#pragma once

#include "base/tensor_product.h"
#include "geometry/face_set.h"

namespace steklov::internal {

/**
 * The nodes of a leaf in [-1, 1]^dim, and how data on its faces reach them.
 *
 * Three kinds of vector live on a leaf, each with its first coordinate running fastest:
 *  - grid:     all p^dim nodes;
 *  - inner:    the (p-2)^dim nodes off the boundary, where the equation is collocated;
 *  - boundary: face 0's nodes, then face 1's, and so on. A face's nodes are the product of
 *              `face_basis`: the inner nodes or, with `cross_terms`, p-1 Gauss points.
 *
 * Cross terms are mixed derivatives in the leaf's own coordinates. Only the chebyshev family sets
 * `cross_terms`. The legendre family's weak form takes any equation without them.
 */
class ReferenceLeaf {
public:
  /// Built once and kept for ever, so equal leaves have equal addresses.
  static const ReferenceLeaf &get(unsigned dim, unsigned p, NodeFamily family, bool cross_terms);

  /// The two-grid method's version of this legendre leaf, with at most `coarse_p` nodes. Its
  /// stiffness matrix is this leaf's, restricted to the coarse polynomials. That of a plain leaf of
  /// the coarse order would be far too small at the faces.
  const ReferenceLeaf &coarsened(unsigned coarse_p) const;

  bool is_weak() const { return family == NodeFamily::legendre; }
  unsigned n_faces() const { return 2 * dim; }
  std::size_t n_grid() const { return power(p, dim); }
  std::size_t n_inner() const { return inner_nodes.size(); }
  std::size_t n_per_face() const { return power(face_basis.size(), dim - 1); }
  std::size_t n_boundary() const { return n_faces() * n_per_face(); }

  /// Sets the boundary nodes of `grid`: each face's data go through `to_grid`, and a node on
  /// several faces gets their mean. Without cross terms that leaves zero on edges and corners,
  /// which no equation and no flux reads.
  template <typename Number>
  void lift(const Number *boundary, Number *grid) const;

  /// Takes the values of `grid` on each face through `to_face`.
  template <typename Number>
  void trace(const Number *grid, Number *boundary) const;

  /// The whole grid vector of a solution, edges and corners included.
  template <typename Number>
  void complete(const Number *inner, const Number *boundary, Number *grid) const;

  /// The transposes of those three. trace_transposed() adds to `grid`, and complete_transposed()
  /// overwrites it.
  template <typename Number>
  void lift_transposed(const Number *grid, Number *boundary) const;
  template <typename Number>
  void trace_transposed(const Number *boundary, Number *grid) const;
  template <typename Number>
  void complete_transposed(Number *grid, Number *inner, Number *boundary) const;

  const unsigned dim, p;
  const unsigned fine_p; ///< p of the leaf that this one was coarsened from, or its own.
  const NodeFamily family;
  const bool cross_terms;
  const Basis &basis, &inner_basis, &face_basis;

  /// The 1D matrices of `basis`, unless the leaf is coarsened.
  Matrix<double> derivative, second_derivative;

  /// A legendre leaf's 1D stiffness matrix, and the part of it that is hidden from the Gauss rule
  /// on the inner nodes. Unless the leaf is coarsened, that part is `top_mode` times its transpose.
  Matrix<double> stiffness, hidden_stiffness;

  /// The top mode of u' is its coefficient of the highest Legendre polynomial, which vanishes at
  /// all inner nodes. This row gives it from a line's values, times sqrt(2 / (p-1)).
  std::vector<double> top_mode;

  Matrix<double> to_grid; ///< In 1D, from `face_basis` to `basis`.
  Matrix<double> to_face; ///< In 1D, from `basis` to `face_basis`.

  std::vector<unsigned> inner_nodes;               ///< The grid index of each inner node.
  std::array<std::vector<unsigned>, 6> face_nodes; ///< The grid indices of each face's nodes.
  std::vector<double> share; ///< For each node of a face, 1 / (the faces that it lies on).

private:
  ReferenceLeaf(unsigned dim, unsigned p, unsigned fine_p, NodeFamily family, bool cross_terms);
  static const ReferenceLeaf &get(unsigned dim, unsigned p, unsigned fine_p, NodeFamily family,
                                  bool cross_terms);
  void set_stiffness();

  template <typename Number>
  void extrapolate_edges(Number *grid, bool transposed) const;
};

} // namespace steklov::internal
