#pragma once

#include "base/least_squares.h"
#include "leaf/action/planar.h"

#include <functional>

namespace steklov::internal {

/// One cycle of GMRES for (1 - G) x = b. It keeps its vectors from one solve to the next, to save
/// allocations.
class Gmres {
public:
  /// Sets its second argument to G applied to its first. False to give up.
  using Operator = std::function<bool(const Planar &, Planar &)>;

  /// Overwrites b with an x whose residual is below `target`, or is the least that a full basis
  /// gives. False if the operator gave up, or 1 - G is singular.
  bool solve(const Operator &apply, Planar &b, double target);

private:
  Planar &basis_vector(std::size_t j);

  std::vector<Planar> basis;
  LeastSquares small;
  std::vector<Complex> column;
  Planar next;
};

} // namespace steklov::internal
