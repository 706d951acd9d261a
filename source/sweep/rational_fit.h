// This folder interpolates a sweep between the values that were solved. Start at
// interpolate_sweep() in sweep.cc, which chooses those values. RationalFit below does the
// interpolation.

#pragma once

#include "base/dense.h"

namespace steklov::internal {

/**
 * The minimal rational interpolant of some matrices F_j at the points z_j:
 *
 *     F(z) = (sum of F_j W_j / (z - z_j)) (sum of W_j / (z - z_j))^-1.
 *
 * The square weights W_j add up to the identity, and make the sums of z_j^m F_j W_j least, for m up
 * to 2. If F solves equations that are about quadratic in z, the denominator is then singular at
 * its poles. So with enough rows, each sample finds about as many poles as it has columns.
 */
class RationalFit {
public:
  /// The weights are fitted to the samples' rows times `scales`.
  RationalFit(std::vector<double> points, std::vector<const Matrix<Complex> *> samples,
              const std::vector<double> &scales);

  /// The first `n_rows` rows. They are not finite at a pole.
  Matrix<Complex> operator()(double z, std::size_t n_rows) const;

  /// About proportional to what the fit leaves of those equations, so it shows where to sample
  /// next.
  double residual(double z) const;

private:
  /// The reciprocals of z - z_j, and the denominator's inverse.
  std::array<Matrix<Complex>, 2> terms_at(double z) const;

  std::vector<double> points;
  std::vector<const Matrix<Complex> *> samples;
  Matrix<Complex> weights, numerators; ///< Column j has the entries of W_j, and of F_j W_j.
};

} // namespace steklov::internal
