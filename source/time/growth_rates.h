#pragma once

#include "problem/equation.h"

#include <limits>

namespace steklov::internal {

inline constexpr double infinite = std::numeric_limits<double>::infinity();

/// What boundary data of size 1 can do to the solution. A function in the boundary cell that
/// meets them has the height `lift`, and leaves a source of the size `drive` behind.
struct BoundaryGain {
  double lift = 0, drive = 0;
};

/// How fast u_t - div(a grad u) + b . grad u + c u = f lets its solutions grow. Every figure is an
/// upper bound, and the same on all ranks but for `gains`.
struct GrowthRates {
  /// Ignores the equation's shift. Throws if the equation is ill-posed in time. Collective.
  template <typename Number>
  GrowthRates(const LeafMesh &mesh, const Equation<Number> &equation);

  double maximum = 0;  ///< The rate of max |u| without data; infinite with no maximum principle.
  double energy = 0;   ///< The rate of the L2 norm without data; infinite if it has no bound.
  double reaction = 0; ///< The largest -Re c, or zero.
  double peclet = 0;   ///< The largest |b| h / (a p^2). Past 1, no outflow layer is resolved.
  std::vector<std::array<BoundaryGain, 6>> gains; ///< For each leaf's boundary faces.
};

} // namespace steklov::internal
