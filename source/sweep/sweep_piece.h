#pragma once

#include "sweep/rational_fit.h"

#include <steklov/reading.h>

#include <map>
#include <optional>

namespace steklov::internal {

/// How many numbers of each kind the loads have, and what the waves and the probes are. Only values
/// of a sweep that agree in this can share a fit.
template <typename Number>
std::vector<int> layout_of(const std::vector<Measurements<Number>> &loads);

/// A run of a sweep's values that share one rational fit.
template <typename Number>
class SweepPiece {
public:
  using Loads = std::vector<Measurements<Number>>;

  SweepPiece(std::vector<double> values, const double tolerance)
      : values(std::move(values)), tolerance(tolerance), doubts(this->values.size()) {}

  /// Takes note that value i is solved. The measurements must outlive the piece.
  void add(std::size_t i, const Loads &loads);

  /// Fits all solved values. Returns the value at which that has changed most, unless all changes
  /// are within the tolerance.
  std::optional<std::size_t> refit();

  /// The last fit's measurements, with their errors.
  Loads interpolate(std::size_t i);

private:
  struct Sample {
    const Loads *loads;

    /// Each column has the numbers of some loads, and then their fingerprints. `richer` is empty
    /// unless each load has an estimate of its own.
    Matrix<Complex> plain, richer;
  };

  RationalFit fit(Matrix<Complex> Sample::*member) const;

  /// The change from the last fit at value i, in units of what is allowed. It goes into `doubts`.
  double note_change(std::size_t i, const RationalFit &next);

  std::vector<PortMode> port_modes_at(std::size_t i) const;

  const std::vector<double> values;
  const double tolerance;
  std::map<std::size_t, Sample> samples;
  std::size_t n_numbers = 0;   ///< The rows that are no fingerprint.
  std::vector<unsigned> kinds; ///< Of each row. Only numbers of one kind are compared in size.
  std::vector<double> scales;  ///< For each row, the inverse of the largest number of its kind.
  std::optional<RationalFit> plain, richer;

  /// For each value, the last two changes of the fit, relative to each number or to its floor.
  std::vector<std::array<double, 2>> doubts;
};

} // namespace steklov::internal
