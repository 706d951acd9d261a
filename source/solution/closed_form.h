#pragma once

#include "support/numbers.h"

#include <functional>
#include <vector>

namespace steklov::internal {

/// A solution of -Lap u + kappa^2 u = 0: free-space fields of points, or an incident wave.
struct ClosedForm {
  using Vector = std::array<Complex, 3>;

  struct Pole {
    Vec3 position;
    Complex strength;

    /// The pole's field G is multiplied by 1 + trend . (x - position). That is how a slope of a, or
    /// a flow, alters it nearby. The product solves the equation with Jet::flux in place of a grad
    /// u.
    Vector trend = {};
  };

  /// The value and the derivatives at one point.
  struct Jet {
    Complex flux_along(const Vec3 &x) const {
      return flux[0] * x[0] + flux[1] * x[1] + flux[2] * x[2];
    }

    Complex value = 0;
    Vector gradient{};
    Vector flux{}; ///< `diffusion` times the gradient, less 2 `diffusion` G trend for each pole.
    std::array<Vector, 3> hessian{};
  };

  /// A point that is closer to a pole than `least_distance` gets the values at that distance.
  Jet at(const Vec3 &x, bool with_hessian = true) const;

  /// The value alone, which for a wave's pole in 2D takes half the time.
  Complex value(const Vec3 &x) const;

  /// The distance to the nearest pole.
  double distance_to(const Vec3 &x) const;

  unsigned dim;      ///< It is 3 for a pole on the axis of a body of revolution.
  Complex kappa = 0; ///< -i k for a wave.
  std::vector<Pole> poles = {};
  double length = 1; ///< The width of a cell at the poles. In 2D, log r vanishes at this distance.
  std::function<Jet(const Vec3 &, bool)> wave = {}; ///< With no poles, this stands for at().
  Complex diffusion = 1; ///< The a of the medium in which it is a solution.

  /// In a matched layer, this gives a point's complex coordinates and their slopes. The poles'
  /// fields are then those of the stretched equation, and have no Hessian.
  std::function<std::array<Vector, 2>(const Vec3 &)> stretch = {};

  static constexpr double least_distance = 1e-9; ///< In units of `length`.
};

} // namespace steklov::internal
