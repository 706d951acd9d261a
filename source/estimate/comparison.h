#pragma once

#include "base/spectrum.h"
#include "solution/solution_data.h"

namespace steklov::internal {

/// The leaves that an estimate leaves out: those in a matched layer, and the rough ones at a point
/// source unless there are no others. Collective.
template <typename Number>
std::vector<char> left_out(const SolutionData<Number> &solution);

/// One leaf's spectrum in a solution, and in the richer one. The norms are relative to the whole
/// solution's variation, as Comparison::error is.
struct LeafComparison {
  Spectrum plain, richer;
  LeafDifference difference;
};

/// Whether the coefficients are resolved, have averaged detail, or jump within cells.
enum class Medium { smooth, detailed, rough };

/// What a solution's distance from one on richer leaves says of its error.
struct Comparison {
  /// `skipped` marks the leaves that do not count. `rounding` is the relative error that rounding
  /// leaves. `first_mean` is that of the initial value, in time stepping. Collective.
  template <typename Number>
  Comparison(const SolutionData<Number> &plain, const SolutionData<Number> &richer,
             const std::vector<char> &skipped, Medium medium, double rounding,
             std::optional<Complex> first_mean);

  Complex mean = 0;     ///< Of u, as far as its nodes show.
  double size = 0;      ///< The root mean square of u.
  double variation = 0; ///< That of u less its mean, unless u is all but constant.
  double slowness = 1;  ///< As in Check.

  double error = 0;      ///< The plain solution's estimated error, relative to the variation.
  double difference = 0; ///< The relative L2 difference. It omits the richer solution's own error.
  double at_nodes = 0;   ///< The difference with all leaves weighed alike, as their nodes are.
  double local = 0;      ///< The part of the error that the leaves' own spectra show.
  bool is_singular = false;           ///< Whether those spectra shrink as a low power of p.
  std::vector<LeafComparison> leaves; ///< One for each of this rank's leaves.
};

/// The spectrum of a solution in a leaf, with root mean squares for norms.
template <typename Number>
Spectrum mean_spectrum(const SolutionData<Number> &solution, std::size_t leaf);

/// The root mean square of a solution outside any layer. If some leaves have no values, or `marks`
/// is not empty and leaves some out, it is that of the others. Collective.
template <typename Number>
double root_mean_square(const SolutionData<Number> &solution, const std::vector<char> &marks = {});

/// The share of the leaves' highest degrees in a solution's L2 norm, without the `skipped` leaves.
/// Collective.
template <typename Number>
double roughness(const SolutionData<Number> &solution, const std::vector<char> &skipped);

} // namespace steklov::internal
