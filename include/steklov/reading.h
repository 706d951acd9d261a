#pragma once

#include <steklov/options.h>

#include <complex>
#include <vector>

namespace steklov {

/** What the value of a solution at a point is worth. */
enum class PointState {
  sound,     ///< It is as accurate as the solution.
  rough,     ///< It has a digit or two at best, as a point source or a patch lies next to it.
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

/** A wave that propagates in the guide behind a port. */
struct PortMode {
  unsigned int port;               ///< The port's boundary id.
  std::complex<double> wavenumber; ///< Along the guide. It is real unless the guide absorbs.
  std::vector<int> order;          ///< Its diffraction order, along each period of the port.
};

/** The numbers that Outputs asks for, in its order. */
template <typename Number = double>
struct Measurements {
  std::vector<Reading<Number>> probes;         ///< u at each point.
  std::vector<Number> fluxes;                  ///< The outward fluxes.
  std::vector<Number> integrals;               ///< The weighted integrals.
  std::vector<std::complex<double>> far_field; ///< F in each direction.

  // Without an estimate, these four lists are empty.
  std::vector<double> probe_errors;     ///< The estimated absolute error of each probe.
  std::vector<double> flux_errors;      ///< That of each flux.
  std::vector<double> integral_errors;  ///< That of each integral.
  std::vector<double> far_field_errors; ///< That of each value of the far field.

  /** One for each kind of number, if any is wrong by 1% of its size and is not negligible. */
  std::vector<std::string> warnings;

  SolveReport report; ///< The solution's own.

  std::vector<Number> means = {};       ///< The means over faces.
  std::vector<double> mean_errors = {}; ///< The estimated error of each, as for the lists above.

  /** Those of Solver::port_modes(). */
  std::vector<PortMode> port_modes = {};

  /**
   * The amplitude with which each of those modes leaves. Its squared size is a power. For a load
   * with only a Load::port_mode, these are a column of the S-parameters.
   */
  std::vector<std::complex<double>> leaving = {};
  std::vector<double> leaving_errors = {}; ///< The estimated error of each.

  /** @cond */
  std::vector<std::complex<double>> fingerprint = {}; // Random sums of u, for a sweep.
  /** @endcond */
};

} // namespace steklov
