#pragma once

#include "geometry/leaf_geometry.h"

namespace steklov::internal {

/// The L2 projection, on a leaf, of data that are finer than its nodes. Sampling them would alias.
struct Averaging {
  /// Whether data with this spacing are finer than the leaf's nodes.
  static bool is_needed(const LeafGeometry &leaf, const Vec3 &spacing);

  /// The projection from data with this spacing to the `targets`. There is none if the nodes are as
  /// fine as the data.
  static std::optional<Averaging> make(const LeafGeometry &leaf, const Vec3 &spacing,
                                       const TensorGrid &targets);

  /// Takes values at `samples` to the targets. Positive values give a positive result.
  /// `is_harmonic` is ignored unless all values are positive.
  std::vector<double> apply(std::vector<double> samples, bool is_harmonic = false) const;
  std::vector<Complex> apply_transposed(const std::vector<Complex> &at_targets) const;

  TensorGrid samples;
  std::array<Matrix<double>, 3> matrices;
};

} // namespace steklov::internal
