#pragma once

#include "ports/section.h"

namespace steklov::internal {

/// The modes phi exp(i beta z) of a guide that propagate or that decay most slowly.
struct GuideModes {
  /// Finds them on this rank alone.
  explicit GuideModes(const Section &section);

  std::size_t size() const { return wavenumbers.size(); }

  /// Each mode's beta. Those that propagate come first, and theirs fall.
  std::vector<Complex> wavenumbers;
  std::size_t n_propagating = 0;

  Matrix<Complex> shapes; ///< A column for each mode, with its values at the section's nodes.
  Matrix<Complex> duals;  ///< Column m, times a function's values, is its amplitude of mode m.
};

} // namespace steklov::internal
