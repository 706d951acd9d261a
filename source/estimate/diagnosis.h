#pragma once

#include "estimate/closer_look.h"
#include "estimate/comparison.h"

namespace steklov::internal {

/// From this estimate on, there is a warning.
inline constexpr double large_error = 0.01;

/// What is known of a solution beside its comparison.
struct Evidence {
  RoughData coefficients, data;
  std::vector<char> skipped; ///< As left_out() gives them.
};

struct Cause {
  std::string text; ///< A sentence or two on the cause, its place and the cure.
  bool is_layer = false, is_coefficient = false;
};

/// The likely cause of a solution's error, whatever its size. Collective.
template <typename Number>
Cause likely_cause(const SolutionData<Number> &solution, const Comparison &comparison,
                   const Evidence &evidence);

} // namespace steklov::internal
