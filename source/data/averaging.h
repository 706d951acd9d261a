#pragma once

#include "geometry/leaf_geometry.h"

namespace steklov::internal {

/// The L2 projection, on a leaf, of data that are finer than its nodes. Sampling them would alias.
struct Averaging {
  /// From data with this spacing to the `targets`. Nothing if the nodes are as fine.
  static std::optional<Averaging> make(const LeafGeometry &leaf, const Vec3 &spacing,
                                       const TensorGrid &targets);

  /// Positive samples give a positive result, and only they can have a harmonic mean.
  std::vector<double> apply(std::vector<double> samples, bool is_harmonic = false) const;
  std::vector<Complex> apply_transposed(const std::vector<Complex> &at_targets) const;

  TensorGrid samples;
  std::array<Matrix<double>, 3> matrices;
};

} // namespace steklov::internal
