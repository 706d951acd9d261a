#pragma once

#include "options.h"

#include "solver/tuning.h"

#include <steklov/solver.h>

namespace steklov::benchmark {

inline internal::Tuning tuning_from(const Options &options) {
  using internal::LeafMethod;
  internal::Tuning tuning;
  if (!options.is("leaves", "auto"))
    tuning.leaf_method = options.is("leaves", "dense") ? LeafMethod::dense : LeafMethod::iterative;
  if (!options.is("precision", "auto"))
    tuning.interface.single_precision = options.is("precision", "single");
  tuning.interface.use_symmetry = options.is("symmetry", "yes");
  tuning.interface.analysis_only = options.is("stop", "analysis");
  if (!options.is("wrapper", "auto"))
    tuning.interface.wrap_symmetric = options.is("wrapper", "yes");
  tuning.coarse_nodes_are_fixed = options.count("coarse") > 0;
  if (tuning.coarse_nodes_are_fixed)
    tuning.coarse_nodes = options.count("coarse");
  return tuning;
}

template <int dim>
Settings<dim> settings_from(const Options &options) {
  Settings<dim> settings(options.count("p"));
  if (!options.is("family", "auto"))
    settings.family =
        options.is("family", "legendre") ? NodeFamily::legendre : NodeFamily::chebyshev;
  if (!options.is("method", "auto"))
    settings.method = options.is("method", "direct")     ? Method::direct
                      : options.is("method", "exchange") ? Method::exchange
                                                         : Method::two_grid;
  settings.device = options.is("device", "cuda") ? Device::cuda : Device::cpu;
  settings.estimate = options.is("estimate", "yes") ? Estimate::automatic : Estimate::never;
  settings.memory_gb = options.number("memory");
  settings.warning = [](const std::string &) {}; // The table only marks them.
  return settings;
}

inline Figures figures_of(const Statistics &statistics) {
  return {{"nodes", statistics.n_nodes},
          {"unknowns", statistics.n_interface_unknowns},
          {"setup", statistics.setup_seconds},
          {"leaves", statistics.leaf_seconds},
          {"factor", statistics.factor_seconds}};
}

} // namespace steklov::benchmark
