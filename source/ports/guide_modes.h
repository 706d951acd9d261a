#pragma once

#include "ports/section.h"

namespace steklov::internal {

/// The modes phi exp(i beta z) of a guide that propagate or that decay most slowly.
struct GuideModes {
  /// Finds them on this rank alone.
  explicit GuideModes(const Section &section);
  GuideModes() = default;

  std::size_t size() const { return wavenumbers.size(); }

  /// Each mode's beta. Those that propagate come first, and theirs fall.
  std::vector<Complex> wavenumbers;
  std::size_t n_propagating = 0;

  /// For each of those, how far the wall behind a layer may move its wavenumber. A layer does not
  /// damp the tail of a bound mode any faster than the medium does.
  std::vector<double> doubts;

  Matrix<Complex> shapes; ///< A column for each mode, with its values at the section's nodes.
  Matrix<Complex> duals;  ///< Column m, times a function's values, is its amplitude of mode m.
};

} // namespace steklov::internal
