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
  /// Of the equation without its shift. Throws if it is ill-posed. Collective.
  template <typename Number>
  GrowthRates(const LeafMesh &mesh, const Equation<Number> &equation);

  double maximum = 0;  ///< Of max |u| without data; infinite if there is no maximum principle.
  double energy = 0;   ///< Of the L2 norm without data; infinite if there is no estimate.
  double reaction = 0; ///< The largest -Re c, or zero.
  double peclet = 0;   ///< The largest |b| h / (a p^2). Past 1, no outflow layer is resolved.
  std::vector<std::array<BoundaryGain, 6>> gains; ///< Of each leaf's boundary faces.
};

} // namespace steklov::internal
