// This folder holds the leaf on a whole triangle or tetrahedron. SimplexLeaf below states its
// equations, assembly.h forms their matrix, and simplex_backend.h solves them.

#pragma once

#include "leaf/leaf.h"
#include "leaf/simplex/reference_simplex.h"

namespace steklov::internal {

/**
 * The equation on a simplex, by the mixed-order hybrid high-order method. With the unknowns and the
 * discrete gradient g of ReferenceSimplex, and with G = volume second, its form is
 *
 *     sum over the inner nodes   w (g(v) . G g(u) + volume (first . g(u) + zeroth u) v)
 *     + sum over the faces       penalty (u_b - u) . (v_b - v),
 *
 * where the last product is that of the face's modes. It is symmetric without `first`, and its
 * diffusion part is positive definite for any shape.
 *
 * To all other code the leaf shows values at nodes, as a legendre leaf on the collapsed cube would.
 * There are more nodes than modes: data are projected onto the modes, and results are evaluated at
 * the nodes. A solution's values are its inner polynomial on the grid, and then a boundary vector.
 */
template <typename Number>
struct SimplexLeaf final : Leaf<Number> {
  using Leaf<Number>::reference, Leaf<Number>::second, Leaf<Number>::first, Leaf<Number>::zeroth,
      Leaf<Number>::volume;

  /// Unknowns, or their rows of the form. It has a column for each mode, and a row for each of
  /// several functions.
  using Modes = Matrix<Number>;

  explicit SimplexLeaf(const ReferenceSimplex &shape) : shape(&shape) {}

  std::shared_ptr<Leaf<Number>> clone() const override {
    return std::make_shared<SimplexLeaf>(*this);
  }
  bool is_simplex() const override { return true; }
  const TensorLeaf<Number> &as_tensor() const override;
  std::size_t n_face_rows() const override { return shape->n_on_face; }
  void to_face_rows(const Number *flux, Number *rows) const override;
  std::vector<double> weights() const override;
  std::vector<Number> complete(const Number *inner, const Number *boundary) const override;
  void complete_transposed(Number *grid, Number *inner, Number *boundary) const override;
  std::vector<Number> from_grid(std::vector<Number> grid) const override;
  std::vector<Number> apply(const Number *values) const override;
  std::vector<Number> flux(const Number *values) const override;
  std::vector<Number> apply_ib_transposed(const Number *inner) const override;
  std::vector<Number> apply_bi_transposed(const Number *boundary) const override;

  /// The leaf with the transposed form.
  std::shared_ptr<const SimplexLeaf> transposed() const;

  bool is_real() const;

  /// Where a face's modes start among the unknowns.
  std::size_t first_mode(const unsigned face) const {
    return shape->n_inner + this->face_offset(face) / this->n_on_face() * shape->n_on_face;
  }

  /// The penalty on each face in turn. It is `penalty_factor()` times the mean of n . G n over the
  /// leaf, plus what keeps convection stable.
  std::vector<Number> penalties() const;
  double penalty_factor() const;

  /// The form's rows for the unknowns x, without a matrix.
  Modes act(const Modes &x) const;

  /// The gradient's components, and the transpose, which adds to the form's `rows`.
  std::array<Modes, 3> gradient(const Modes &x) const;
  void add_gradient_transposed(const std::array<Modes, 3> &moments, Modes &rows) const;

  /// u_b - u in the modes of face number k.
  Modes jump(const Modes &x, std::size_t k) const;

  /// The unknowns for n inner vectors and n boundary vectors, either of which may be null.
  Modes to_unknowns(std::size_t n, const Number *inner, const Number *boundary) const;
  Modes to_unknowns(const Number *values) const;

  /// The inner modes' rows of the form for n sources f, which are inner vectors.
  Modes to_moments(std::size_t n, const Number *source) const;

  /// These write the polynomial inside at the inner nodes, and the source and the flux that have
  /// the given rows of the form.
  void write_inner(const Modes &x, Number *inner) const;
  void write_source(const Modes &rows, Number *source) const;
  void write_flux(const Modes &rows, Number *flux) const;

  const ReferenceSimplex *shape;
  bool is_transposed = false; ///< Whether the form's two arguments are swapped.

private:
  /// The inner modes' moments of n inner vectors, by the reference's rule, times `factor`.
  Modes weighed(std::size_t n, const Number *inner, const NodalField<double> &factor) const;
  void add_volume_terms(const Modes &x, Modes &rows) const;
};

/// Up to this degree, a solve is faster with a stored K_ii^-1 K_ib than with act().
inline constexpr unsigned highest_stored_degree = 8;

/// The leaf must be a simplex.
template <typename Number>
const SimplexLeaf<Number> &as_simplex(const Leaf<Number> &leaf) {
  return static_cast<const SimplexLeaf<Number> &>(leaf);
}

/// Adds `factor` times A x to `sum`, for n vectors. They are the rows of x and of `sum`.
template <typename Number>
void add_product(double factor, std::size_t n, const Number *x, const Matrix<double> &a,
                 Number *sum);

} // namespace steklov::internal
