#include "base/point_evaluator.h"

#include "base/kernels.h"

#include <numeric>

namespace steklov::internal {

// Polynomial j is its scale times the product of r - x_i over the nodes before j, and over those
// after it.
PointEvaluator::PointEvaluator(const Basis &basis, const unsigned dim, const Vec3 &reference)
    : dim(dim), p(basis.size()) {
  for (unsigned a = 0; a < dim; ++a) {
    auto &[values, slopes] = weights[a];
    double product = 1, slope = 0;
    const auto take_in = [&](const std::size_t j) {
      const double gap = reference[a] - basis.nodes[j];
      slope = slope * gap + product;
      product *= gap;
    };
    for (std::size_t j = 0; j < p; take_in(j++)) {
      values[j] = basis.scales[j] * product;
      slopes[j] = basis.scales[j] * slope;
    }
    product = 1;
    slope = 0;
    for (std::size_t j = p; j-- > 0; take_in(j)) {
      slopes[j] = slopes[j] * product + values[j] * slope;
      values[j] *= product;
    }
  }
}

void PointEvaluator::reduce(const double *nodal, const std::size_t n_parts,
                            const std::size_t n_kinds, double *const lines) const {
  static const auto product = Kernels::get().product;
  std::array<double, std::size_t(2) * most_nodes * most_nodes> planes;
  const std::size_t length = n_parts * p;
  // Axis 1 comes first, so that the nodal values are read in their order.
  product({length, n_kinds, p, dim == 3 ? p : 1, nodal, weights[1][0].data(),
           dim == 3 ? planes.data() : lines, 1, most_nodes, 1, false});
  if (dim == 3)
    product({length * n_kinds, n_kinds, p, 1, planes.data(), weights[2][0].data(), lines, 1,
             most_nodes, 1, false});
}

template <typename Number>
Number PointEvaluator::value(const Number *nodal) const {
  constexpr std::size_t n_parts = is_complex<Number> ? 2 : 1;
  std::array<double, n_parts * most_nodes> line;
  reduce(reinterpret_cast<const double *>(nodal), n_parts, 1, line.data());
  std::array<double, 2> sums{};
  for (std::size_t i = 0; i < p; ++i)
    for (std::size_t k = 0; k < n_parts; ++k)
      sums[k] += weights[0][0][i] * line[n_parts * i + k];
  return from_complex<Number>({sums[0], sums[1]});
}

std::pair<double, Vec3> PointEvaluator::value_and_slopes(const double *nodal) const {
  std::array<double, std::size_t(4) * most_nodes> lines;
  reduce(nodal, 1, 2, lines.data());
  const auto sum = [&](const std::size_t line, const std::size_t kind) {
    return std::inner_product(&lines[line * p], &lines[line * p] + p, weights[0][kind].data(), 0.);
  };
  return {sum(0, 0), {sum(0, 1), sum(1, 0), dim == 3 ? sum(2, 0) : 0}};
}

template double PointEvaluator::value(const double *) const;
template Complex PointEvaluator::value(const Complex *) const;

} // namespace steklov::internal
