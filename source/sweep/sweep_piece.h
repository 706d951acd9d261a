#pragma once

#include "sweep/numbers_of.h"
#include "sweep/rational_fit.h"

#include <map>
#include <optional>

namespace steklov::internal {

/**
 * A run of a sweep's values that share one rational fit.
 *
 * An error of the discretization acts much like a small shift of the swept value. So it is about
 * proportional to a number's sensitivity: its size plus its slope, which is large at a resonance.
 * The factor varies slowly. It is measured at the values that are checked by an estimate, and
 * interpolated between them.
 */
template <typename Number>
class SweepPiece {
public:
  using Loads = std::vector<Measurements<Number>>;

  SweepPiece(std::vector<double> values, const double tolerance)
      : values(std::move(values)), tolerance(tolerance), doubts(this->values.size()) {}

  /// Takes note that value i is solved. The measurements must outlive the piece.
  void add(std::size_t i, const Loads &loads);

  /// Fits all solved values. Unless that changes all results by less than the tolerance, it returns
  /// the value that should be solved next.
  std::optional<std::size_t> refit();

  /// The value that needs an estimate most: the top of a sharp resonance that has none, if there is
  /// one, or else the farthest from all that have one. The flag says which it is.
  std::pair<std::size_t, bool> least_checked() const;

  /// The last fit's measurements, with their errors.
  Loads at(std::size_t i) const;

private:
  struct Sample {
    bool is_checked() const { return loads->front().report.estimated_error.has_value(); }

    const Loads *loads;
    Matrix<Complex> entries; ///< Each column has the numbers of some loads, and their fingerprints.
  };

  void find_scales();

  /// The change from the last fit at value i, in units of what is allowed. It goes into `doubts`.
  double note_change(std::size_t i, const RationalFit &next);

  /// The sensitivity of each number at value i, relative to the size of its kind.
  Matrix<double> sensitivities(std::size_t i) const;

  /// Gives the loads at value i, which is not checked, their errors.
  void add_errors(std::size_t i, Loads &loads) const;

  std::vector<PortMode> port_modes_at(std::size_t i) const;

  const std::vector<double> values;
  const double tolerance;
  std::map<std::size_t, Sample> samples;
  std::size_t n_numbers = 0;   ///< The rows that are no fingerprint.
  std::vector<unsigned> kinds; ///< Of each row; 0 in a fingerprint.
  std::vector<double> scales;  ///< For each row, the inverse of the usual size of its kind.
  std::optional<RationalFit> fit;

  /// For each value, the last two changes of the fit, relative to each number or to its floor.
  std::vector<std::array<double, 2>> doubts;
};

} // namespace steklov::internal
