#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// A leaf, or one of its faces.
struct Region {
  std::size_t leaf = 0;
  std::optional<unsigned> face;
  unsigned p = 0;
  double measure = 0; ///< Its volume or area, roughly.

  /// own() takes a grid from the leaf's coordinates to the region's, and in_leaf() takes it back.
  TensorGrid own(const TensorGrid &grid) const;
  TensorGrid in_leaf(const TensorGrid &grid) const;
};

struct SamplingOptions {
  double effort = 1;        ///< Scales the samples that even the smallest mesh gets.
  bool seeks = false;       ///< Whether to look further for a field that seems to be zero.
  bool logarithmic = false; ///< Whether to project the field's logarithm.
  bool to_rounding = false; ///< Whether to aim at all digits, and give rules and no projections.
};

/**
 * A field, sampled more finely than the leaves' nodes. Where its spectrum does not fall, as at a
 * jump or a narrow peak, the roughest boxes are halved again and again. That gives the field's
 * moments, which the nodes' values would get wrong.
 */
template <typename Number>
struct FineSamples {
  /// Evaluates the field on a grid in the leaf's coordinates. Threads call it side by side.
  using Sample = std::function<std::vector<Number>(const Region &, const TensorGrid &)>;

  FineSamples() = default;

  /// Collective.
  FineSamples(const Communicator &communicator, unsigned dim, const std::vector<Region> &regions,
              const Sample &sample, const SamplingOptions &options);

  /// For each region, the L2 projection at p Gauss nodes; empty where the field's own values serve.
  std::vector<std::vector<Number>> projections;

  /// For each region, the integral of what a leaf's p-2 nodes cannot hold of that projection.
  std::vector<double> missed;

  /// For each region, a rule that resolves the field; empty where the leaf's own does.
  std::vector<std::vector<GaussBox>> rules;

  double size = 0;  ///< The integral of the field's magnitude, on all ranks.
  double doubt = 0; ///< By how much even these samples may miss its integral.
};

} // namespace steklov::internal
