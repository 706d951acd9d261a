#pragma once

#include "estimate/fine_sampling.h"
#include "problem/sampler.h"

namespace steklov::internal {

/// How a field's entry is searched.
struct FeatureSearch {
  unsigned entry = 0;
  bool logarithmic = false; ///< If set, the search is in the logarithm of a matrix's diagonal.
  double time = 0;
  double least_change = 0; ///< A feature must differ from the samples by more than this.
  unsigned n_boxes = 0;    ///< The most boxes that are followed at once.
};

/// What lies between a region's samples.
struct HiddenFeatures {
  /// At p Gauss nodes, a smooth change that has about the features' effect: a term to add to the
  /// field or, in a logarithmic search, to its logarithm. It is empty if there are none.
  std::vector<Complex> change;

  double strength = 0; ///< The mean magnitude of that change, before it was smoothed.
};

/**
 * Searches a region for a film or an inclusion, by the field's bounds. It halves the boxes whose
 * bounds reach well beyond the samples. If they become too many, it keeps a random choice of them,
 * with larger weights. What remains is a rough quadrature rule on the features, however thin they
 * are.
 */
template <typename Number>
HiddenFeatures find_hidden_features(const LeafMesh &mesh, const Region &region,
                                    const Sampler<Number> &field, const FeatureSearch &search);

} // namespace steklov::internal
