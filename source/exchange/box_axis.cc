#include "exchange/box_axis.h"

#include "base/memoized.h"
#include "leaf/tensor/reference_leaf.h"

namespace steklov::internal {
namespace {

/// The spacing of the values of log(zeta), in its real and in its imaginary part.
constexpr double log_spacing = M_PI / 40;

const ReferenceLeaf &line_of(const unsigned m) {
  return ReferenceLeaf::get(2, m + 2, NodeFamily::legendre, false);
}

/// The columns of a matrix of p columns that belong to the inner nodes, and those of the ends. The
/// first act on values that carry the root of their weight.
std::pair<Matrix<double>, Matrix<double>> inner_and_ends(const Matrix<double> &matrix) {
  const std::size_t m = matrix.columns() - 2;
  const std::vector<double> &weights = Basis::gauss(unsigned(m)).weights;
  Matrix<double> inner(matrix.rows(), m), ends(matrix.rows(), 2);
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    for (std::size_t j = 0; j < m; ++j)
      inner(i, j) = matrix(i, j + 1) / std::sqrt(weights[j]);
    ends(i, 0) = matrix(i, 0);
    ends(i, 1) = matrix(i, m + 1);
  }
  return {inner, ends};
}

} // namespace

const BoxAxis &BoxAxis::get(const unsigned m, const Complex zeta) {
  // With a negative real part, two modes could coincide.
  const long size = std::lround(std::log(std::abs(zeta)) / log_spacing),
             angle = std::lround(std::clamp(std::arg(zeta), -M_PI_2, M_PI_2) / log_spacing);
  return memoized(std::tuple(m, size, angle), [&] {
    return BoxAxis(m, std::exp(log_spacing * Complex(double(size), double(angle))));
  });
}

BoxAxis::BoxAxis(const unsigned m, const Complex zeta) : zeta(zeta), top_sign(m % 2 == 0 ? -1 : 1) {
  const unsigned half = (m + 1) / 2;
  const ReferenceLeaf &line = line_of(m);
  Matrix<double> slopes(m, m + 2), top(1, m + 2);
  for (unsigned j = 0; j < m + 2; ++j) {
    for (unsigned i = 0; i < m; ++i)
      slopes(i, j) = std::sqrt(line.inner_basis.weights[i]) * line.derivative(i + 1, j);
    top(0, j) = line.top_mode[j];
  }
  matrices[inner_to_slopes] = split_by_parity(inner_and_ends(slopes).first);
  matrices[ends_to_slopes] = split_by_parity(inner_and_ends(slopes).second);
  matrices[inner_to_top] = split_by_parity(inner_and_ends(top).first);
  matrices[ends_to_top] = split_by_parity(inner_and_ends(top).second);

  const auto [to_inner, to_ends] = inner_and_ends(line.stiffness);
  const auto inner = split_by_parity(inner_and_ends(transposed(to_inner)).first),
             between = split_by_parity(inner_and_ends(transposed(to_ends)).first),
             ends = split_by_parity(inner_and_ends(transposed(to_ends)).second);
  for (const unsigned parity : {0, 1}) {
    const Complex response = 1. / (ends[parity](0, 0) + zeta);
    const unsigned n = parity == 0 ? half : m / 2; // A middle node has no odd part.
    Matrix<Complex> vectors(n, n);
    for (unsigned j = 0; j < n; ++j)
      for (unsigned i = 0; i < n; ++i)
        vectors(i, j) =
            inner[parity](i, j) - between[parity](0, i) * response * between[parity](0, j);
    const std::vector<Complex> values = internal::eigenvalues(vectors);

    matrices[modes][parity] = Matrix<Complex>(half, half);
    matrices[eigenvalues][parity] = matrices[coupling][parity] = Matrix<Complex>(half, 1);
    matrices[end_response][parity] = Matrix<Complex>(1, 1);
    matrices[end_response][parity](0, 0) = response;
    matrices[line_sum][parity] = Matrix<Complex>(1, half);
    for (unsigned j = 0; j < half; ++j) {
      matrices[line_sum][parity](0, j) = (parity == 0) == (top_sign > 0) ? M_SQRT2 : 0;
      matrices[eigenvalues][parity](j, 0) = values[std::min(j, n - 1)];
    }
    for (unsigned j = 0; j < n; ++j) {
      Complex square = 0;
      for (unsigned i = 0; i < n; ++i)
        square += vectors(i, j) * vectors(i, j);
      for (unsigned i = 0; i < n; ++i) {
        const Complex entry = matrices[modes][parity](i, j) = vectors(i, j) / std::sqrt(square);
        matrices[coupling][parity](j, 0) -= response * between[parity](0, i) * entry;
      }
    }
  }
}

// The slopes, the top mode and the first value determine a line.
const Matrix<double> &row_for_slopes(const unsigned m) {
  return memoized(m, [m] {
    const ReferenceLeaf &line = line_of(m);
    Matrix<double> inverse(m + 2, m + 2), result(m, m + 2);
    for (unsigned j = 0; j < m + 2; ++j) {
      for (unsigned i = 0; i < m; ++i)
        inverse(i, j) = line.derivative(i + 1, j);
      inverse(m, j) = line.top_mode[j];
    }
    inverse(m + 1, 0) = 1;
    invert_matrix(inverse);
    for (unsigned j = 0; j < m + 2; ++j)
      for (unsigned i = 0; i < m; ++i)
        result(i, j) = inverse(j, i);
    return result;
  });
}

} // namespace steklov::internal
