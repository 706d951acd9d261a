// This folder holds the leaf on a tensor grid, for quadrilaterals and hexahedra. TensorLeaf below
// states its equations, and pull_back() in pull_back.h makes one from a cell's shape and
// coefficients.

#pragma once

#include "leaf/leaf.h"

namespace steklov::internal {

/**
 * The equation on one leaf, in the reference coordinates r. With u lifted from boundary data g, it
 * gives the paper's A u = A_ii u_i + A_ib g at the inner nodes, and on the faces the outward
 * conormal flux per reference area, q = A_bi u_i + A_bb g. `second` need not be symmetric.
 *
 * The chebyshev family collocates the strong form,
 *
 *     A u = - sum_ij second[i][j] d_i d_j u + sum_i first[i] d_i u + zeroth u,
 *     q = s volume sum_j second[a][j] d_j u      on the face at r_a = s (s is -1 or 1).
 *
 * q is formed at the face's grid nodes and then taken through `to_face`. The off-diagonal of
 * `second` is zero unless the reference has cross terms.
 *
 * The legendre family takes the second derivatives in weak form, and reads the coefficients at the
 * inner nodes only. With G = volume second and the Gauss weights w, their energy is
 *
 *     sum over the inner nodes   w sum_ij G_ij d_j u d_i v
 *     + sum over the axes a and their lines   (the line's weight) (G_aa's mean on it) v^T H u,
 *
 * where H is the reference's `hidden_stiffness`, or h h^T for h = `top_mode` + `top_correction` if
 * there is such a correction. An inner node's row of the energy, divided by w volume, is that
 * node's share of A u. The row for a face's node, divided by its weight, is q. Where G is constant
 * and diagonal, the weak and the strong form are the same.
 */
template <typename Number>
struct TensorLeaf final : Leaf<Number> {
  using Leaf<Number>::reference, Leaf<Number>::second, Leaf<Number>::first, Leaf<Number>::zeroth,
      Leaf<Number>::volume;

  /// Added to ReferenceLeaf::top_mode on each line along axis a, it gives the top mode of the flux
  /// G_aa u' / mean(G_aa) in place of that of u'. This gains an order of accuracy. It is zero
  /// unless a legendre leaf's G_aa varies along an axis that has no cross terms.
  std::array<NodalField<double>, 3> top_correction;

  std::shared_ptr<Leaf<Number>> clone() const override {
    return std::make_shared<TensorLeaf>(*this);
  }
  bool is_simplex() const override { return false; }
  const TensorLeaf &as_tensor() const override { return *this; }
  std::vector<double> weights() const override;
  std::vector<Number> complete(const Number *inner, const Number *boundary) const override;
  void complete_transposed(Number *grid, Number *inner, Number *boundary) const override {
    reference->complete_transposed(grid, inner, boundary);
  }
  std::vector<Number> apply(const Number *grid) const override;
  std::vector<Number> flux(const Number *grid) const override;
  std::vector<Number> apply_ib_transposed(const Number *inner) const override;
  std::vector<Number> apply_bi_transposed(const Number *boundary) const override;
  void add_penalty(const Number *boundary, Number *flux) const override;
  void add_penalty(Matrix<Number> &dtn_map) const override;

  /// Whether G is constant and diagonal.
  bool is_box() const;

  /// The least and the largest argument on the diagonal of `second`, at one inner node.
  std::pair<double, double> diffusion_angles() const;

  /// The transpose of apply() times `inner`, plus that of flux() times `boundary`: a grid vector.
  std::vector<Number> apply_transposed(const Number *inner, const Number *boundary) const;
};

} // namespace steklov::internal
