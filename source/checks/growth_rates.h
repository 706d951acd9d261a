#pragma once

#include "geometry/leaf_geometry.h"
#include "geometry/topology.h"
#include "support/communicator.h"

namespace steklov::internal {

/// The equation's coefficients in physical coordinates, on the product of sampling_basis().
struct GrowthCoefficients {
  std::vector<Complex> a; ///< dim^2 entries a node.
  std::vector<Complex> b; ///< dim entries a node.
  std::vector<Complex> c;

  /// At the p^(dim-1) nodes of a Robin face; zeros on a Neumann face; empty on any other.
  std::array<std::vector<Complex>, 6> alpha;
};

/// What boundary data of size 1 can do to the solution. A barrier in the boundary cell meets them:
/// `lift` is its height, and `drive` the source that it leaves behind.
struct BoundaryGain {
  double lift = 0, drive = 0;
};

/// How fast u_t - div(a grad u) + b . grad u + c u = f lets its solutions grow. Every figure is an
/// upper bound, and the same on all ranks but for `gains`.
struct GrowthRates {
  /// Collective. Threads call `sample` side by side. Throws if the equation is ill-posed.
  GrowthRates(const Communicator &communicator, const std::vector<LeafGeometry> &geometry,
              const std::vector<LeafTopology> &topology,
              const std::function<GrowthCoefficients(std::size_t leaf)> &sample);

  double maximum = 0;  ///< Of max |u| without data; infinite if there is no maximum principle.
  double energy = 0;   ///< Of the L2 norm without data; infinite if there is no estimate.
  double reaction = 0; ///< The largest -Re c, or zero.
  double peclet = 0;   ///< The largest |b| h / (a p^2). Past 1, no outflow layer is resolved.
  std::vector<std::array<BoundaryGain, 6>> gains; ///< Of each leaf's boundary faces.
};

} // namespace steklov::internal
