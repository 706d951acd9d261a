#include "exchange/folding.h"

#include "base/memoized.h"

namespace steklov::internal {

const Folding &Folding::get(const unsigned dim, const unsigned m) {
  return memoized(std::pair(dim, m), [&] { return Folding(dim, m); });
}

Folding::Folding(const unsigned dim, const unsigned m)
    : dim(dim), m(m), half((m + 1) / 2), n_lanes(1U << dim), n_inner(power(half, dim) * n_lanes),
      n_pair(n_inner / half) {
  const std::vector<double> &weights = Basis::gauss(m).weights;
  // `normal` is the axis of a pair, or dim for the inner nodes.
  const auto add = [&](const std::size_t entry, const unsigned normal) {
    const Extents at =
        unravel(entry / n_lanes, normal < dim ? pair_extents(normal) : inner_extents());
    std::size_t node = 0, step = 1;
    double weight = 1, share = 1;
    for (unsigned a = 0; a < dim; ++a)
      if (a != normal) {
        node += step * (is_mirrored(entry, a) ? m - 1 - at[a] : at[a]);
        step *= m;
        weight *= weights[at[a]];
        share *= 2 * at[a] + 1 == m ? 0.5 : 1;
      }
    if (normal < dim)
      node += power(m, dim) + step * (2 * normal + (is_mirrored(entry, normal) ? 1 : 0));
    nodes.push_back(unsigned(node));
    roots.push_back(std::sqrt(weight * share));
    back.push_back(share / roots.back());
  };
  for (std::size_t entry = 0; entry < n_inner; ++entry)
    add(entry, dim);
  for (unsigned axis = 0; axis < dim; ++axis)
    for (std::size_t entry = 0; entry < n_pair; ++entry)
      add(entry, axis);
}

FoldedMatrix split_by_parity(const Matrix<double> &matrix) {
  const std::size_t m = matrix.rows(), n = matrix.columns();
  FoldedMatrix blocks;
  for (const unsigned parity : {0, 1}) {
    Matrix<Complex> &block = blocks[parity] = Matrix<Complex>((m + 1) / 2, (n + 1) / 2);
    for (std::size_t j = 0; j < block.columns(); ++j)
      for (std::size_t i = 0; i < block.rows(); ++i)
        block(i, j) = (2 * i + 1 == m ? M_SQRT1_2 : 1) * (2 * j + 1 == n ? M_SQRT1_2 : 1) *
                      (matrix(i, j) + (parity == 0 ? 1 : -1) * matrix(i, n - 1 - j));
  }
  return blocks;
}

} // namespace steklov::internal
