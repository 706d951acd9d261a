#pragma once

#include "solution/closed_form.h"

#include <optional>

namespace steklov::internal {

/// A plane wave that crosses flat strata, with its reflections. Fill in the members, and then call
/// solve().
struct StratifiedWave {
  struct Stratum {
    double end; ///< Where the wave leaves it, along `forward`. That is infinite if it never does.
    Complex diffusion, wavenumber;

    // Its waves are `onward` exp(i across (z - start)) and `back` exp(-i across (z - end)), where z
    // is the distance along `forward`. Neither grows within the stratum, so nothing overflows.
    double start = 0;
    Complex across = 0, onward = 0, back = 0;
  };

  /// Finds the amplitudes for a wave that arrives in the first stratum, in this unit direction.
  void solve(const Vec3 &direction);

  ClosedForm::Jet operator()(const Vec3 &x, bool with_hessian) const;

  Vec3 forward{}; ///< The strata's unit normal. It may be zero if nothing reflects.
  std::vector<Stratum> strata;

  /// If the last stratum ends, the wall there has this Robin coefficient, or else u = 0.
  std::optional<Complex> alpha;

  /// In a body of revolution, only the part that varies as exp(i azimuthal_order angle) is taken.
  std::optional<unsigned> radial;
  int azimuthal_order = 0;

private:
  ClosedForm::Vector along{}; ///< The part of the wave vector that all strata share.
};

} // namespace steklov::internal
