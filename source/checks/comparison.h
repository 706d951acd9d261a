#pragma once

#include "solution/solution_data.h"
#include "solution/spectrum.h"

namespace steklov::internal {

/// One leaf of a solution and of its richer twin. The sizes are over the whole solution's L2 norm.
struct LeafComparison {
  Spectrum plain, richer;
};

/// What a solution's distance from one on richer leaves says of its error.
struct Comparison {
  /// `in_layer` marks the leaves that do not count. Collective.
  template <int dim, typename Number>
  Comparison(const SolutionData<dim, Number> &plain, const SolutionData<dim, Number> &richer,
             const std::vector<char> &in_layer, bool has_rough_coefficients);

  double error = 0;         ///< Relative, in L2.
  double difference = 0;    ///< The same, with no allowance for the richer solution's own error.
  double at_nodes = 0;      ///< The difference with all leaves weighed alike, as their nodes are.
  double local = 0;         ///< The part of it that the leaves' own spectra show.
  bool is_singular = false; ///< Whether those spectra shrink as a low power of p.
  std::vector<LeafComparison> leaves; ///< This rank's.
};

/// The share of the leaves' highest degrees in a solution's L2 norm, outside the layer. Collective.
template <int dim, typename Number>
double roughness(const SolutionData<dim, Number> &solution, const std::vector<char> &in_layer);

} // namespace steklov::internal
