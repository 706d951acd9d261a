#pragma once

#include "support/numbers.h"

#include <algorithm>

namespace steklov::internal {

/// The coordinates of a point in a surface. A curve uses only the first.
using Parameters2 = std::array<double, 2>;

/// The point of a curve (n = 1) or surface that is nearest to `x`, by Gauss-Newton steps from `at`.
/// `point` maps parameters between `lower` and `upper` to space. `at` ends as those of the result.
template <typename Map>
Vec3 nearest_point(const Map &point, const unsigned n, const Vec3 &x, Parameters2 &at,
                   const Parameters2 &lower, const Parameters2 &upper) {
  constexpr double difference = 1e-5, converged = 1e-11;
  Vec3 result = point(at);
  for (unsigned step = 0; step < 40; ++step) {
    std::array<Vec3, 2> slope{};
    for (unsigned t = 0; t < n; ++t) {
      Parameters2 before = at, after = at;
      before[t] = std::max(at[t] - difference * (upper[t] - lower[t]), lower[t]);
      after[t] = std::min(at[t] + difference * (upper[t] - lower[t]), upper[t]);
      slope[t] = 1 / (after[t] - before[t]) * (point(after) - point(before));
    }
    const double uu = dot(slope[0], slope[0]), uv = dot(slope[0], slope[1]);
    const double vv = n == 2 ? dot(slope[1], slope[1]) : 1, area = uu * vv - uv * uv;
    const double u = dot(x - result, slope[0]), v = dot(x - result, slope[1]);
    if (!(area > 0))
      break;
    double moved = 0;
    for (unsigned t = 0; t < n; ++t) {
      const double next = std::clamp(at[t] + (t == 0 ? vv * u - uv * v : uu * v - uv * u) / area,
                                     lower[t], upper[t]);
      moved = std::max(moved, std::abs(next - at[t]) / (upper[t] - lower[t]));
      at[t] = next;
    }
    result = point(at);
    if (moved < converged)
      break;
  }
  return result;
}

} // namespace steklov::internal
