#pragma once

#include "base/dense.h"

namespace steklov::internal {

/// The simplest formula that gives some samples: a rational function of low degree, or the
/// exponential of a linear one. It serves to continue a function to complex points.
class SimpleFit {
public:
  using Point = std::array<Complex, 3>;

  /// The `points` have `n_variables` coordinates.
  SimpleFit(unsigned n_variables, const std::vector<Vec3> &points,
            const std::vector<Complex> &values);

  Complex operator()(const Point &x) const;

  bool is_exact = false; ///< Whether it gives the samples to about their rounding errors.
  double misfit = 0;     ///< Its largest error at them, over their range.

private:
  /// The monomials up to a degree, in coordinates that are scaled to the samples.
  std::vector<Complex> monomials(const Point &x, unsigned degree) const;

  void fit(const std::vector<Vec3> &points, const std::vector<Complex> &values);

  unsigned n_variables;
  Vec3 centre{};
  double radius = 0;

  struct Form {
    unsigned above, below; ///< The degrees of the numerator and the denominator.
    bool is_exponent;
  } form{};
  Complex unit = 1;
  std::vector<Complex> coefficients; ///< The numerator's, then the denominator's but for its first.
};

} // namespace steklov::internal
