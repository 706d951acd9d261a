#pragma once

#include "exchange/wave_backend.h"
#include "interface/factorization.h"
#include "leaf/backend.h"

namespace steklov::internal {

/// Overrides of the solver's own choices, for tests and benchmarks.
struct Tuning {
  LeafMethod leaf_method = LeafMethod::automatic;
  std::optional<double> factor_budget; ///< The bytes of leaf factors to keep.
  FactorOptions interface;
  std::optional<unsigned> coarse_nodes; ///< The two-grid method's first coarse order.
  bool coarse_nodes_are_fixed = false;  ///< Whether even a slow iteration keeps that order.

  /// If set, the back end comes from here and not from Settings::device.
  std::tuple<std::function<std::unique_ptr<LeafBackend<double>>()>,
             std::function<std::unique_ptr<LeafBackend<Complex>>()>>
      backend;
  std::function<std::unique_ptr<WaveBackend>(const Network &)> waves; ///< That of the exchange.
};

} // namespace steklov::internal
