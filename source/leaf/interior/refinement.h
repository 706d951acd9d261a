#pragma once

#include "leaf/action/leaf_action.h"

#include <functional>

namespace steklov::internal {

/// Iterative refinement, which makes an approximate inverse of A_ii as accurate as a dense LU.
class Refinement {
public:
  /// The backward error that counts as rounding level.
  static constexpr double tolerance = 2e-15;

  /// Adds about A_ii^-1 `residual` to `u`. False to give up.
  using Correction = std::function<bool(const Planar &residual, Planar &u)>;

  explicit Refinement(const LeafAction &action);

  /// Sets `residual` to f - A_ii u. Returns |W residual| / (|u| + |W f|), where W divides each row
  /// by the sum of its entries' sizes.
  double backward_error(const LeafAction &action, const Planar &f, const Planar &u,
                        Planar &residual) const;

  /// Overwrites f with A_ii^-1 f. False if the corrections stall above rounding level.
  bool solve(const LeafAction &action, Planar &f, const Correction &correct) const;

  bool has_zero_row() const { return !std::isfinite(norm(weights)); }
  double bytes() const { return weights.bytes(); }

private:
  Planar weights;
};

/// A fixed inner vector that has some of every mode.
Planar probe_vector(const LeafAction &action);

} // namespace steklov::internal
