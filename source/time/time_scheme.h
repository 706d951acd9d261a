#pragma once

#include <array>

/// The SDIRK scheme of order 4 in Hairer and Wanner, Solving Ordinary Differential Equations II.
/// It is L-stable, and its last stage is the new state.
namespace steklov::internal::sdirk {

inline constexpr unsigned n_stages = 5;
inline constexpr double diagonal = 0.25;

using Table = std::array<std::array<double, n_stages>, n_stages>;

inline constexpr Table butcher{{{diagonal},
                                {1. / 2, diagonal},
                                {17. / 50, -1. / 25, diagonal},
                                {371. / 1360, -137. / 2720, 15. / 544, diagonal},
                                {25. / 24, -49. / 48, 125. / 16, -85. / 12, diagonal}}};

/// Where in a step the source and the boundary data are sampled: at the Radau points.
inline constexpr std::array<double, n_stages> sample_times{
    0.05710419611451768, 0.2768430136381238, 0.5835904323689168, 0.8602401356562195, 1};

/**
 * Row i weighs the samples to give stage i's data.
 *
 * A stage's value is a poor approximation of u at the stage's time: where u is t^k / k!, the value
 * is (A^k 1)_i. Exact boundary data would not match it, which makes a boundary layer and halves the
 * order. So the data are given the same error, and every solution of degree 4 in time is then
 * exact, however stiff the problem.
 */
inline constexpr Table data_weights = [] {
  Table moments{{{1, 1, 1, 1, 1}}}; // moments[k] = k! A^k 1.
  for (unsigned k = 1; k < n_stages; ++k)
    for (unsigned i = 0; i < n_stages; ++i)
      for (unsigned j = 0; j <= i; ++j)
        moments[k][i] += k * butcher[i][j] * moments[k - 1][j];

  Table weights{};
  for (unsigned j = 0; j < n_stages; ++j) {
    std::array<double, n_stages> lagrange{1}; // Sample j's polynomial, by powers of t.
    for (unsigned other = 0; other < n_stages; ++other)
      for (unsigned k = n_stages; other != j && k-- > 0;)
        lagrange[k] = ((k > 0 ? lagrange[k - 1] : 0) - sample_times[other] * lagrange[k]) /
                      (sample_times[j] - sample_times[other]);
    for (unsigned i = 0; i + 1 < n_stages; ++i)
      for (unsigned k = 0; k < n_stages; ++k)
        weights[i][j] += lagrange[k] * moments[k][i];
  }
  weights.back().back() = 1; // By the order conditions; set here so that it is free of rounding.
  return weights;
}();

} // namespace steklov::internal::sdirk
