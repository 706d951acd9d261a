#pragma once

#include <string>

namespace steklov {

/** What the value of a solution at a point is worth. */
enum class PointState {
  sound,     ///< It is as accurate as the solution.
  rough,     ///< It has only a digit or two, as the point is next to a point source.
  in_layer,  ///< The point lies in a matched layer, where u has no physical meaning.
  at_source, ///< A point source lies there, so the value is infinite. It is given as 0.
  outside    ///< The point lies outside the domain. The value is given as 0.
};

/** The value of a solution at one of several points. */
template <typename Number = double>
struct Reading {
  Number value;      ///< u at the point.
  PointState state;  ///< Look at it before you use the value.
  std::string doubt; ///< The state in words, for the first point in each state but `sound`.
};

} // namespace steklov
