#pragma once

#include "support/numbers.h"

#include <vector>

namespace steklov::internal {

/// A solution of -Lap u + kappa^2 u = 0: free-space fields of points, or a plane wave.
struct ClosedForm {
  struct Pole {
    Vec3 position;
    Complex strength;
  };

  struct Jet {
    Complex value = 0;
    std::array<Complex, 3> gradient{};
    std::array<std::array<Complex, 3>, 3> hessian{};
  };

  /// Closer to a pole than `least_distance`, it is as at that distance.
  Jet at(const Vec3 &x) const;

  double distance_to(const Vec3 &x) const;

  unsigned dim;
  Complex kappa = 0; ///< -i k for a wave.
  std::vector<Pole> poles = {};
  double length = 1; ///< Of a cell there. The logarithm vanishes at this distance.
  Vec3 wave{};       ///< With no poles, it is exp(i wave . x).

  static constexpr double least_distance = 1e-9; ///< In lengths.
};

} // namespace steklov::internal
