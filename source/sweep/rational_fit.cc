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

  Matrix<Complex> differences(std::max(rows, n * width), n * width);
  std::vector<double> lengths(n * width);
  for (std::size_t k = 0; k < n * width; ++k) {
    for (std::size_t i = 0; i < rows; ++i)
      differences(i, k) =
          scales[i] * ((*samples[k / width])(i, k % width) - (*samples[base])(i, k % width));
    lengths[k] = std::max(max_norm(rows, differences.column(k)), 1 / safely_finite);
    for (std::size_t i = 0; i < rows; ++i)
      differences(i, k) /= lengths[k];
  }
  weights = {width * width, n};
  for (std::size_t c = 0; c < width; ++c) {
    std::vector<Complex> wanted(differences.rows());
    for (std::size_t i = 0; i < rows; ++i)
      wanted[i] = -scales[i] * (*samples[base])(i, c);
    const std::vector<Complex> factors = least_squares(differences, std::move(wanted));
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

Matrix<Complex> RationalFit::operator()(const double z, const std::size_t n_rows) const {
  const std::size_t n = points.size(), rows = samples[0]->rows(), width = samples[0]->columns();
  Matrix<Complex> reciprocals(n, 1), numerator(n_rows, width), denominator(width, width);
  for (std::size_t j = 0; j < n; ++j) {
    if (z == points[j])
      return block_of(*samples[j], 0, 0, n_rows, width);
    reciprocals(j, 0) = 1 / (z - points[j]);
  }
  for (std::size_t c = 0; c < width && n_rows > 0; ++c)
    gemm<Complex>('N', 'N', n_rows, 1, n, 1, &numerators(c * rows, 0), numerators.rows(),
                  reciprocals.data(), n, 0, numerator.column(c), n_rows);
  std::copy_n((weights * reciprocals).data(), denominator.size(), denominator.data());
  if (!invert_matrix(denominator))
    std::fill_n(denominator.data(), denominator.size(), NAN);
  return numerator * denominator;
}

} // namespace steklov::internal
