#include "sweep/rational_fit.h"

namespace steklov::internal {

RationalFit::RationalFit(std::vector<double> given, std::vector<const Matrix<Complex> *> values,
                         const std::vector<double> &scales)
    : points(std::move(given)), samples(std::move(values)) {
  const std::size_t n = points.size(), rows = samples[0]->rows(), width = samples[0]->columns();
  // A sample near a pole is far larger than the others, so the smallest is taken from all.
  std::size_t base = 0;
  const auto size = [&](const std::size_t j) { return max_norm(rows * width, samples[j]->data()); };
  for (std::size_t j = 1; j < n; ++j)
    base = size(j) < size(base) ? j : base;

  constexpr std::size_t n_powers = 3;
  const auto [low, high] = std::minmax_element(points.begin(), points.end());
  const auto column_of = [&, from = *low, to = *high](const std::size_t j, const std::size_t c) {
    const double z = (2 * points[j] - from - to) / (to - from);
    std::vector<Complex> column;
    for (const double factor : std::array<double, n_powers>{1, z, 2 * z * z - 1})
      for (std::size_t i = 0; i < rows; ++i)
        column.push_back(factor * scales[i] * (*samples[j])(i, c));
    return column;
  };
  Matrix<Complex> differences(n_powers * rows, n * width);
  std::vector<double> lengths(n * width);
  for (std::size_t k = 0; k < n * width; ++k) {
    const std::vector<Complex> own = column_of(k / width, k % width),
                               less = column_of(base, k % width);
    Complex *const column = differences.column(k);
    std::transform(less.begin(), less.end(), own.begin(), column, std::minus<>());
    lengths[k] = std::max(max_norm(own.size(), column), 1 / safely_finite);
    std::for_each(column, column + own.size(), [&](Complex &x) { x /= lengths[k]; });
  }
  weights = {width * width, n};
  for (std::size_t c = 0; c < width; ++c) {
    const std::vector<Complex> factors = least_squares(differences, column_of(base, c));
    weights(c * width + c, base) = 1;
    for (std::size_t k = 0; k < n * width; ++k)
      if (k / width != base) {
        weights(c * width + k % width, k / width) = factors[k] / lengths[k];
        weights(c * width + k % width, base) -= factors[k] / lengths[k];
      }
  }
  numerators = {rows * width, n};
  for (std::size_t j = 0; j < n; ++j)
    gemm<Complex>('N', 'N', rows, width, width, 1, samples[j]->data(), rows, weights.column(j),
                  width, 0, numerators.column(j), rows);
}

std::array<Matrix<Complex>, 2> RationalFit::terms_at(const double z) const {
  Matrix<Complex> reciprocals(points.size(), 1),
      inverse(samples[0]->columns(), samples[0]->columns());
  for (std::size_t j = 0; j < points.size(); ++j)
    reciprocals(j, 0) = 1 / (z - points[j]);
  std::copy_n((weights * reciprocals).data(), inverse.size(), inverse.data());
  if (!invert_matrix(inverse))
    std::fill_n(inverse.data(), inverse.size(), HUGE_VAL);
  return {std::move(reciprocals), std::move(inverse)};
}

Matrix<Complex> RationalFit::operator()(const double z, const std::size_t n_rows) const {
  const std::size_t n = points.size(), rows = samples[0]->rows(), width = samples[0]->columns();
  if (const auto point = std::find(points.begin(), points.end(), z); point != points.end())
    return block_of(*samples[point - points.begin()], 0, 0, n_rows, width);
  const auto [reciprocals, inverse] = terms_at(z);
  Matrix<Complex> numerator(n_rows, width);
  for (std::size_t c = 0; c < width && n_rows > 0; ++c)
    gemm<Complex>('N', 'N', n_rows, 1, n, 1, &numerators(c * rows, 0), numerators.rows(),
                  reciprocals.data(), n, 0, numerator.column(c), n_rows);
  return numerator * inverse;
}

double RationalFit::residual(const double z) const {
  const Matrix<Complex> inverse = terms_at(z)[1];
  return max_norm(inverse.size(), inverse.data());
}

} // namespace steklov::internal
