#pragma once

#include <steklov/leaf/reference_leaf.h>

#include <memory>

namespace steklov::internal {

/// A coefficient on a leaf's grid: no entry if it is zero, one if it is constant, else p^dim.
template <typename Number>
struct NodalField {
  bool is_zero() const { return values.empty(); }
  bool is_constant() const { return values.size() <= 1; }
  Number operator[](const std::size_t node) const {
    return is_zero() ? Number(0) : values[is_constant() ? 0 : node];
  }

  std::vector<Number> values;
};

/**
 * The equation on one leaf, in the reference coordinates r. At the inner nodes,
 *
 *     A u = - sum_ij second[i][j] d_i d_j u + sum_i first[i] d_i u + zeroth u,
 *
 * and on the face at r_a = s (s is -1 or 1), the outward conormal flux per reference area is
 *
 *     q = s volume sum_j second[a][j] d_j u,
 *
 * formed at the face's grid nodes and then taken through `to_face`. With u lifted from boundary
 * data g, these are the paper's A u = A_ii u_i + A_ib g and q = A_bi u_i + A_bb g.
 *
 * `second` need not be symmetric. Its off-diagonal is zero unless the reference has cross terms.
 */
template <typename Number>
struct LeafOperator {
  const ReferenceLeaf *reference = nullptr;
  std::array<std::array<NodalField<Number>, 3>, 3> second;
  std::array<NodalField<Number>, 3> first;
  NodalField<Number> zeroth;
  NodalField<double> volume; ///< |det J|.
  FaceSet open_faces = 0;    ///< The faces that get rows and columns in the DtN map.

  /// The number of rows and columns of the DtN map.
  std::size_t n_open() const {
    return reference->faces_in(open_faces).size() * reference->n_per_face();
  }

  /// A u at the inner nodes, and q on all faces, from a grid vector. Plain and slow: the reference
  /// that the back ends are tested against.
  std::vector<Number> apply(const Number *grid) const;
  std::vector<Number> flux(const Number *grid) const;
};

template <typename Number>
using LeafPointer = std::shared_ptr<const LeafOperator<Number>>;

} // namespace steklov::internal
