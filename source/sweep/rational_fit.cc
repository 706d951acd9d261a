#include "sweep/rational_fit.h"

namespace steklov::internal {

RationalFit::RationalFit(const std::vector<double> &given,
                         const std::vector<const Matrix<Complex> *> &values,
                         const std::vector<double> &scales) {
  const std::size_t n_tests = std::clamp<std::size_t>(given.size() / 3, 1, 3),
                    n = given.size() - n_tests, rows = values[0]->rows(),
                    width = values[0]->columns();
  std::vector<const Matrix<Complex> *> wanted;
  for (std::size_t j = 0; j < given.size(); ++j) {
    const bool is_test = j == (2 * tests.size() + 1) * given.size() / (2 * n_tests);
    (is_test ? tests : points).push_back(given[j]);
    (is_test ? wanted : samples).push_back(values[j]);
  }

  Matrix<Complex> loewner(n_tests * rows, n * width);
  std::vector<double> factors;
  for (std::size_t k = 0; k < n * width; ++k) {
    Complex *const column = loewner.column(k);
    for (std::size_t t = 0, j = k / width, c = k % width; t < n_tests; ++t)
      for (std::size_t i = 0; i < rows; ++i)
        column[t * rows + i] =
            scales[i] * ((*wanted[t])(i, c) - (*samples[j])(i, c)) / (tests[t] - points[j]);
    const double length = vector_norm(2 * loewner.rows(), reinterpret_cast<const double *>(column));
    const double factor = factors.emplace_back(length > 0 ? 1 / length : 1);
    std::for_each(column, loewner.column(k + 1), [&](Complex &x) { x *= factor; });
  }
  Matrix<Complex> least = least_singular_vectors(loewner, width);
  scale_rows(least, factors);
  weights = {width * width, n};
  for (std::size_t c = 0; c < width; ++c)
    for (std::size_t k = 0; k < n * width; ++k)
      weights(c * width + k % width, k / width) = least(k, c);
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
  double result = max_norm(inverse.size(), inverse.data());
  for (const double test : tests)
    result *= std::abs(z - test) / (points.back() - points[0] + std::abs(test - points[0]));
  return result;
}

} // namespace steklov::internal
