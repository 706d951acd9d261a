#include "base/tensor_product.h"

namespace steklov::internal {

TensorGrid cell_grid(const unsigned dim, const std::vector<double> &points) {
  return {points, points, dim == 3 ? points : std::vector<double>{0.}};
}

TensorGrid face_grid(const unsigned dim, const unsigned face, const std::vector<double> &points) {
  TensorGrid grid = cell_grid(dim, points);
  grid[face / 2] = {face % 2 == 0 ? -1. : 1.};
  return grid;
}

TensorGrid point_grid(const Vec3 &point) {
  return {{{point[0]}, {point[1]}, {point[2]}}};
}

std::vector<double> product_weights(const unsigned dim, const std::vector<double> &weights) {
  std::vector<double> products{1.};
  for (unsigned a = 0; a < dim; ++a) {
    std::vector<double> next;
    next.reserve(products.size() * weights.size());
    for (const double weight : weights)
      for (const double product : products)
        next.push_back(weight * product);
    products = std::move(next);
  }
  return products;
}

template <typename Number>
std::vector<Number> contract(const std::array<const Matrix<double> *, 3> &matrices,
                             const Number *values, Extents extents) {
  // From this many complex lines on, one product with twice the work beats one for each line.
  constexpr std::size_t many_lines = 16;

  // The axis that shrinks most goes first, which leaves the least work for the others.
  const auto growth = [&](const unsigned a) {
    return matrices[a] ? double(matrices[a]->rows()) / double(extents[a]) : 1.;
  };
  std::array<unsigned, 3> order{0, 1, 2};
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return growth(a) < growth(b); });

  std::vector<Number> result;
  const Number *source = values;
  for (const unsigned axis : order) {
    if (!matrices[axis])
      continue;
    const Matrix<double> &matrix = *matrices[axis];
    const std::size_t m = matrix.rows(), n = extents[axis];
    // A complex number is one more axis, of length two, that runs fastest.
    std::size_t before = is_complex<Number> ? 2 : 1, after = 1;
    for (unsigned a = 0; a < 3; ++a)
      if (a != axis)
        (a < axis ? before : after) *= extents[a];
    extents[axis] = m;

    std::vector<Number> next(extents[0] * extents[1] * extents[2]);
    const auto *in = reinterpret_cast<const double *>(source);
    auto *out = reinterpret_cast<double *>(next.data());
    if (before == 1)
      gemm('N', 'N', m, after, n, 1., matrix.data(), m, in, n, 0., out, m);
    else if (before == 2 && after >= many_lines) {
      Matrix<double> pairs(2 * m, 2 * n);
      for (std::size_t k = 0; k < 2 * m * n; ++k)
        pairs(k % (2 * m), k / (2 * m) * 2 + k % 2) = matrix(k / 2 % m, k / (2 * m));
      gemm('N', 'N', 2 * m, after, 2 * n, 1., pairs.data(), 2 * m, in, 2 * n, 0., out, 2 * m);
    } else
      for (std::size_t k = 0; k < after; ++k)
        gemm('N', 'T', before, m, n, 1., in + k * before * n, before, matrix.data(), m, 0.,
             out + k * before * m, before);
    result = std::move(next);
    source = result.data();
  }
  if (source == values)
    result.assign(values, values + extents[0] * extents[1] * extents[2]);
  return result;
}

GridEvaluator::GridEvaluator(const Basis &basis, const unsigned dim, const TensorGrid &grid)
    : basis(basis), dim(dim) {
  for (unsigned a = 0; a < dim; ++a) {
    interpolation[a] =
        a > 0 && grid[a] == grid[a - 1] ? interpolation[a - 1] : basis.interpolation(grid[a]);
    on_nodes[a] = grid[a] == basis.nodes;
  }
}

std::array<const Matrix<double> *, 3> GridEvaluator::factors() const {
  std::array<const Matrix<double> *, 3> matrices{};
  for (unsigned a = 0; a < dim; ++a)
    if (!on_nodes[a])
      matrices[a] = &interpolation[a];
  return matrices;
}

template std::vector<double> contract(const std::array<const Matrix<double> *, 3> &, const double *,
                                      Extents);
template std::vector<Complex> contract(const std::array<const Matrix<double> *, 3> &,
                                       const Complex *, Extents);

} // namespace steklov::internal
