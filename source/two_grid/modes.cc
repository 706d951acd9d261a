#include "two_grid/modes.h"

#include "base/memoized.h"

namespace steklov::internal {

const Modes &Modes::get(const ReferenceLeaf &leaf) {
  return memoized(&leaf, [&] { return Modes(leaf); });
}

Modes::Modes(const ReferenceLeaf &leaf)
    : dim(leaf.dim), n(leaf.p - 2), n_even((n + 1) / 2), n_inner(leaf.n_inner()),
      n_per_face(leaf.n_per_face()), vectors(n, n), same_end(leaf.stiffness(0, 0)),
      other_end(leaf.stiffness(0, n + 1)) {
  const Matrix<double> &stiffness = leaf.stiffness;
  for (const double sign : {1., -1.}) {
    // Orthonormal vectors of one parity: each has `size[i]` at node i, and so at its mirror image.
    const std::size_t count = sign > 0 ? n_even : n - n_even;
    Matrix<double> matrix(count, count);
    std::vector<double> size(count);
    for (std::size_t i = 0; i < count; ++i)
      size[i] = 1 / std::sqrt((2 * i + 1 == n ? 4 : 2) * leaf.inner_basis.weights[i]);
    for (std::size_t j = 0; j < count; ++j)
      for (std::size_t i = 0; i <= j; ++i)
        matrix(i, j) = matrix(j, i) =
            2 * size[i] * size[j] * (stiffness(i + 1, j + 1) + sign * stiffness(i + 1, n - j));
    // The eigenvalues span a factor of p^4, and the smallest matter most.
    const std::vector<double> values = definite_eigenvalues(matrix);
    for (std::size_t j = 0; j < count; ++j) {
      const std::size_t mode = eigenvalues.size();
      eigenvalues.push_back(values[j]);
      double mean = 0;
      for (std::size_t i = 0; i < count; ++i) {
        const double entry = size[i] * matrix(i, j);
        vectors(i, mode) += entry;
        vectors(n - 1 - i, mode) += sign * entry;
        mean +=
            2 * entry * leaf.inner_basis.weights[i] * (sign > 0 ? 1 : leaf.inner_basis.nodes[i]);
      }
      // K is zero on 1 and on x at the inner nodes. This keeps that so to the last digit.
      couplings.push_back(-sign * values[j] * mean / 2);
    }
  }
  to_nodes = {vectors, LineKind::modes, LineKind::nodes};
  from_nodes = {transposed(vectors), LineKind::nodes, LineKind::modes};

  Matrix<double> slopes = leaf.derivative;
  for (std::size_t j = 0; j < leaf.p; ++j) {
    slopes(0, j) = M_SQRT1_2 * leaf.top_mode[j];
    slopes(n + 1, n + 1 - j) = -slopes(0, j);
  }
  to_slopes = {slopes, LineKind::ended, LineKind::ended, -1};
  from_slopes = {transposed(slopes), LineKind::ended, LineKind::ended, -1};
}

void transform(const LineMatrix &matrix, const unsigned dim, const Lanes *in, Lanes *out,
               const bool add) {
  matrix.apply_to_all(dim, 1, in, out, add);
  matrix.apply_to_all(dim - 1, std::size_t(2) * dim, in + power(matrix.n_in, dim),
                      out + power(matrix.n_out, dim), add);
}

} // namespace steklov::internal
