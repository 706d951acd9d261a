// This folder interpolates a sweep between the values that were solved. Start at
// interpolate_sweep() in sweep.cc, which chooses those values. RationalFit below does the
// interpolation.

#pragma once

#include "base/dense.h"

namespace steklov::internal {

/**
 * A rational interpolant of some matrices F_j at the points z_j:
 *
 *     F(z) = (sum of F_j W_j / (z - z_j)) (sum of W_j / (z - z_j))^-1.
 *
 * Up to three samples are kept out of the sums, and the square weights W_j are fitted to those, as
 * in the AAA method. Samples with hundreds of rows need no more than that, so nearly each one finds
 * as many poles as it has columns.
 */
class RationalFit {
public:
  /// The points ascend. The weights are fitted to the samples' rows times `scales`.
  RationalFit(const std::vector<double> &points,
              const std::vector<const Matrix<Complex> *> &samples,
              const std::vector<double> &scales);

  /// The first `n_rows` rows. They are not finite at a pole.
  Matrix<Complex> operator()(double z, std::size_t n_rows) const;

  /// About proportional to the residual of the equations that F solves. It shows where to sample
  /// next.
  double residual(double z) const;

private:
  /// The reciprocals of z - z_j, and the denominator's inverse.
  std::array<Matrix<Complex>, 2> terms_at(double z) const;

  std::vector<double> points, tests; ///< The z_j, and the points that the weights are fitted to.
  std::vector<const Matrix<Complex> *> samples;
  Matrix<Complex> weights, numerators; ///< Column j has the entries of W_j, and of F_j W_j.
};

} // namespace steklov::internal
