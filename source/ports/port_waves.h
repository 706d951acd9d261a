#pragma once

#include "ports/guide_modes.h"

namespace steklov::internal {

/**
 * The waves that the S-parameters refer to. Each is a mode that propagates, scaled to unit power.
 *
 * An eigenvector's sign is arbitrary, and so is the basis of a repeated mode. To fix them, each
 * wave is the projection of a pattern on its mode or modes. A pattern is a plane wave along each
 * period of the port, and a cosine along any other axis. The simplest pattern that overlaps well is
 * taken.
 */
struct PortWaves {
  using Pattern =
      std::array<int, 2>; ///< The diffraction order, or the half waves, along each axis.

  /// With a `model` for the same port, it takes that one's patterns.
  PortWaves(const Section &section, const GuideModes &modes, const PortWaves *model);
  PortWaves() = default;

  std::vector<Pattern> patterns;
  std::vector<std::size_t> ends; ///< Where each set of modes with one wavenumber ends.

  /// Column k has wave k's amplitude of each of the first modes. `from_modes` is the inverse.
  Matrix<Complex> to_modes, from_modes;
};

} // namespace steklov::internal
