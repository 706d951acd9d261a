#pragma once

#include "estimate/closer_look.h"
#include "estimate/comparison.h"

namespace steklov::internal {

/// From this estimate on, there is a warning.
inline constexpr double large_error = 0.01;

struct Cause {
  std::string text; ///< A sentence or two on the cause, its place and the cure.
  bool is_layer = false, is_coefficient = false;
  std::vector<std::size_t> leaves = {}; ///< Where a rough field is the cause: as in RoughData.
  double missed = 0;                    ///< That field's RoughData::share.
  bool is_lasting = false;              ///< Whether no refinement can cure it.
};

/// What else than the leaves' resolution may cause an error.
struct Suspects {
  RoughData coefficients, data, detail; ///< As in RicherProblem and Evidence.
  std::optional<double> reflection;     ///< Relative, as Comparison::error is.
};

/// The likely cause of a solution's error, whatever its size. `skipped` comes from left_out().
/// Collective.
template <typename Number>
Cause likely_cause(const SolutionData<Number> &solution, const Comparison &comparison,
                   const std::vector<char> &skipped, const Suspects &suspects);

} // namespace steklov::internal
