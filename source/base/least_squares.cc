#include "base/least_squares.h"

namespace steklov::internal {

void LeastSquares::restart(const double beta) {
  rotations.clear();
  triangle.clear();
  rhs.assign(1, beta);
}

bool LeastSquares::add_column(const Complex *given, const double below) {
  const std::size_t n = size();
  triangle.insert(triangle.end(), given, given + n + 1);
  Complex *column = &triangle.back() - n;
  for (std::size_t i = 0; i < n; ++i) {
    const auto &[c, s] = rotations[i];
    const Complex x = column[i], y = column[i + 1];
    column[i] = std::conj(c) * x + s * y;
    column[i + 1] = c * y - s * x;
  }
  const double radius = std::sqrt(std::norm(column[n]) + below * below);
  if (radius == 0 || !std::isfinite(radius))
    return false;
  rotations.push_back({column[n] / radius, below / radius});
  column[n] = radius;
  rhs.push_back(-rotations[n].s * rhs[n]);
  rhs[n] *= std::conj(rotations[n].c);
  return true;
}

std::vector<Complex> LeastSquares::solution() const {
  std::vector<Complex> y(rhs.begin(), rhs.end() - 1);
  for (std::size_t j = y.size(); j-- > 0;) {
    const Complex *column = triangle.data() + j * (j + 1) / 2;
    y[j] /= column[j].real();
    for (std::size_t i = 0; i < j; ++i)
      y[i] -= y[j] * column[i];
  }
  return y;
}

} // namespace steklov::internal
