#pragma once

#include <steklov/base/tensor_product.h>

namespace steklov::internal {

/// A set of a leaf's faces: bit f stands for face f.
using FaceSet = unsigned;

/**
 * The nodes of a leaf in [-1, 1]^dim, and how data on its faces reach them.
 *
 * Three kinds of vector live on a leaf, each with its first coordinate running fastest:
 *  - grid:     all p^dim nodes;
 *  - inner:    the (p-2)^dim nodes off the boundary, where the equation is collocated;
 *  - boundary: face 0's nodes, then face 1's, and so on. A face's nodes are the product of
 *              `face_basis`: the inner nodes or, with cross terms, p-1 Gauss points.
 */
class ReferenceLeaf {
public:
  /// Built once and kept for ever, so equal leaves have equal addresses.
  static const ReferenceLeaf &get(unsigned dim, unsigned p, NodeFamily family, bool cross_terms);

  unsigned n_faces() const { return 2 * dim; }
  FaceSet all_faces() const { return (1U << n_faces()) - 1; }
  std::size_t n_grid() const { return power(p, dim); }
  std::size_t n_inner() const { return inner_nodes.size(); }
  std::size_t n_per_face() const { return power(face_basis.size(), dim - 1); }
  std::size_t n_boundary() const { return n_faces() * n_per_face(); }

  /// The faces in `set`, ascending.
  std::vector<unsigned> faces_in(FaceSet set) const;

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

  const unsigned dim, p;
  const NodeFamily family;
  const bool cross_terms;
  const Basis &basis, &inner_basis, &face_basis;

  Matrix<double> to_grid; ///< In 1D, from `face_basis` to `basis`.
  Matrix<double> to_face; ///< In 1D, from `basis` to `face_basis`.

  std::vector<unsigned> inner_nodes;               ///< The grid index of each inner node.
  std::array<std::vector<unsigned>, 6> face_nodes; ///< Those of each face's p^(dim-1) grid nodes.
  std::vector<double> share; ///< For each of those, one over the number of faces it lies on.

private:
  ReferenceLeaf(unsigned dim, unsigned p, NodeFamily family, bool cross_terms);

  template <typename Number>
  void extrapolate_edges(Number *grid) const;
};

} // namespace steklov::internal
