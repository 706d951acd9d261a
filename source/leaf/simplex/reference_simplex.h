#pragma once

#include "base/simplex_basis.h"

namespace steklov::internal {

/**
 * What all simplex leaves of one degree k share.
 *
 * A leaf's unknowns are the modes of a polynomial of degree k inside, and then those of one of
 * degree k - 1 on each face. Its discrete gradient has the degree k - 1. That is the polynomial g
 * for which, with u inside and u_b on the faces,
 *
 *     the integral of g . v = -(the integral of u div v) + (the faces' integrals of u_b v . n)
 *
 * for all v of that degree. So it does not see the two highest degrees of u.
 */
class ReferenceSimplex {
public:
  /// Built once and kept for ever.
  static const ReferenceSimplex &get(unsigned dim, unsigned degree);

  /// Some unknowns' part in one component of the gradient. All other parts are zero.
  struct Slope {
    unsigned axis;
    std::size_t first;                ///< The first of those unknowns.
    Matrix<double> matrix, transpose; ///< `matrix` has a row for each mode of the gradient.
  };

  /// The matrices of a constant coefficient: for each entry i <= j of a symmetric tensor, the
  /// product of the gradient's components. They are built at the first call.
  const std::vector<Matrix<double>> &stiffness() const;

  const unsigned dim, degree;
  const std::size_t n_inner, n_gradient, n_on_face, n_unknowns; ///< Counts of modes.

  /// For the inner nodes, which are a rule of Gauss's with k + 1 points along each axis.
  const SimplexEvaluator &inner, &gradient;
  const std::vector<double> weights;

  /// The modes' squared norms by that rule. It keeps all modes orthogonal, but is not exact for
  /// the square of one of degree k.
  std::vector<double> norms;

  /// A face's modes at its nodes, with a row for each node. The nodes have weights for the face's
  /// reference simplex, and for the square that collapses into it.
  const Matrix<double> face_values, face_values_back; ///< The second is the transpose.
  const std::vector<double> face_weights, square_weights;

  std::vector<Slope> slopes;

  /// For each face in turn, the matrix that takes the inner modes to the face's, its transpose,
  /// and the product of the two.
  std::vector<Matrix<double>> traces, traces_back, trace_products;

private:
  ReferenceSimplex(unsigned dim, unsigned degree);
};

} // namespace steklov::internal
