#pragma once

#include "problem/sampler.h"

namespace steklov::internal {

/// A smooth change of the medium across a matched layer, which could not be continued.
struct LayerTrend {
  /// Adds another leaf's sums.
  void add(const LayerTrend &other);

  /// Sums over all ranks' leaves, and finds `reflection`. Throws if that is large. Collective.
  void finish(const Communicator &communicator);

  std::string explanation() const;

  double reflection = 0; ///< The share of a wave that it returns.

  double squares = 0,
         weights = 0; ///< The sums for its root mean square on the layer's inner faces.
  double worst = 0;   ///< The largest leaf's share of `squares`.
  std::string place;  ///< What varies there, and where that is.
};

/**
 * A coefficient's entries on a grid in a leaf. In a matched layer, the stretched equation needs
 * them at complex points. That makes no difference unless the field varies across the layer, as the
 * radius of an axisymmetric problem does. If a SimpleFit gives it, that is evaluated at the complex
 * points. Otherwise the real points' values stay, and a smooth variation is noted in `trend`.
 */
template <typename Number>
std::vector<NodalField<Number>> continued_entries(const Sampler<Number> &field,
                                                  const SamplePoints &points,
                                                  LayerTrend *trend = nullptr);

} // namespace steklov::internal
