#pragma once

#include "estimate/closer_look.h"
#include "estimate/comparison.h"

namespace steklov::internal {

/// From this estimate on, there is a warning.
inline constexpr double large_error = 0.01;

struct Cause {
  std::string text; ///< A sentence or two on the cause, its place and the cure.
  bool is_layer = false, is_coefficient = false;
};

/// The likely cause of a solution's error, whatever its size. `skipped` comes from left_out(). The
/// last two arguments say where the equation's coefficients, and where the load or the initial
/// value, are roughest. Collective.
template <typename Number>
Cause likely_cause(const SolutionData<Number> &solution, const Comparison &comparison,
                   const std::vector<char> &skipped, const RoughData &coefficients,
                   const RoughData &data);

} // namespace steklov::internal
