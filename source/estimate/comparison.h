#pragma once

#include "base/spectrum.h"
#include "solution/solution_data.h"

namespace steklov::internal {

/// The leaves that an estimate leaves out: those in a matched layer, and the rough ones at a point
/// source unless there are no others. Collective.
template <typename Number>
std::vector<char> left_out(const SolutionData<Number> &solution);

/// One leaf's spectrum in a solution, and in the richer one. The norms are relative to the whole
/// solution's L2 norm.
struct LeafComparison {
  Spectrum plain, richer;
};

/// What a solution's distance from one on richer leaves says of its error.
struct Comparison {
  /// `skipped` marks the leaves that do not count. Collective.
  template <typename Number>
  Comparison(const SolutionData<Number> &plain, const SolutionData<Number> &richer,
             const std::vector<char> &skipped, bool has_rough_coefficients);

  double error = 0;      ///< The estimated relative L2 error of the plain solution.
  double difference = 0; ///< The relative L2 difference. It omits the richer solution's own error.
  double at_nodes = 0;   ///< The difference with all leaves weighed alike, as their nodes are.
  double local = 0;      ///< The part of the error that the leaves' own spectra show.
  bool is_singular = false;           ///< Whether those spectra shrink as a low power of p.
  std::vector<LeafComparison> leaves; ///< One for each of this rank's leaves.
};

/// The share of the leaves' highest degrees in a solution's L2 norm, without the `skipped` leaves.
/// Collective.
template <typename Number>
double roughness(const SolutionData<Number> &solution, const std::vector<char> &skipped);

} // namespace steklov::internal
