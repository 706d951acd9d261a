#pragma once

#include "base/basis.h"

namespace steklov::internal {

/// Evaluates polynomials that are given at a basis's nodes, at one point. It allocates nothing, and
/// so is many times quicker there than a GridEvaluator.
class PointEvaluator {
public:
  PointEvaluator(const Basis &basis, unsigned dim, const Vec3 &reference);

  template <typename Number>
  Number value(const Number *nodal) const;

  /// The value, and the derivative by each reference coordinate.
  std::pair<double, Vec3> value_and_slopes(const double *nodal) const;

private:
  /// Sums over all axes but the first. Each of those takes `n_kinds` of weights: the values, and
  /// perhaps the slopes. The result has a line for each choice of them, with axis 1's the fastest.
  void reduce(const double *nodal, std::size_t n_parts, std::size_t n_kinds, double *lines) const;

  std::size_t dim, p;

  /// For each axis, the Lagrange polynomials' values and then their slopes.
  std::array<std::array<std::array<double, most_nodes>, 2>, 3> weights;
};

} // namespace steklov::internal
