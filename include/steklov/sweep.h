#pragma once

#include <steklov/reading.h>

#include <functional>

namespace steklov {

/** What a sweep gives for one of its values. */
template <typename Number = double>
struct SweepPoint {
  std::vector<Measurements<Number>> loads; ///< Their errors include that of any interpolation.
  bool is_solved = false;                  ///< Otherwise it is interpolated.
};

/**
 * Solves for the value with this index, and returns each load's measurements with
 * Outputs::for_sweep. It need estimate their errors only if its second argument is true. It must
 * keep the cells and their nodes, and may return nothing for a value that fails.
 */
template <typename Number>
using MeasureValue = std::function<std::vector<Measurements<Number>>(std::size_t, bool)>;

/**
 * Solves for a few of the `values` of a parameter, such as a frequency, and interpolates the rest
 * by rational functions. Each number gets the relative error `tolerance`, unless it is under a
 * thousandth of the largest of its kind. The number of loads may change from value to value, as it
 * does at a port mode's cut-off. On several ranks, all call it together.
 */
template <typename Number>
std::vector<SweepPoint<Number>> interpolate_sweep(const std::vector<double> &values,
                                                  double tolerance,
                                                  const MeasureValue<Number> &measure);

} // namespace steklov
