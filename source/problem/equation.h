#pragma once

#include "problem/sampler.h"

namespace steklov::internal {

/// The left side of -div(a grad u) + b . grad u + (c - shift mass) u = f, and the kind of each
/// boundary condition, as in Operator. The coefficients are those before any layer's stretch.
template <typename Number>
struct Equation {
  /// The boundaries whose data are a flux: the Neumann and the Robin ones, the ports, and the axis
  /// unless u must vanish there.
  std::set<unsigned> flux_ids() const {
    std::set<unsigned> ids = neumann;
    for (const auto &entry : robin)
      ids.insert(entry.first);
    ids.insert(ports.begin(), ports.end());
    if (azimuthal_order == 0)
      ids.insert(axis_id);
    return ids;
  }

  Sampler<Number> diffusion, convection, reaction;
  std::set<unsigned> neumann;
  std::map<unsigned, Sampler<Number>> robin;
  Vec3 bloch{};
  std::vector<Layer> layers;
  int azimuthal_order = 0;
  std::vector<unsigned> ports;

  /// The error estimate's ports take their modes' order and signs from the plain ones.
  std::shared_ptr<const Ports> model_ports;

  /// Time stepping and the search for eigenvalues solve shifted equations.
  Sampler<Number> mass = Number(1);
  Number shift = 0;

  /// The error estimate replaces `diffusion` by a smooth projection. It keeps the user's a here,
  /// since only that shows where a jumps.
  std::optional<Sampler<Number>> unprojected_diffusion;
};

/// One right-hand side, as in Load.
template <typename Number>
struct LoadData {
  struct Point {
    Vec3 position;
    Complex amplitude;
  };
  struct Wave {
    Vec3 direction;
    double wavenumber;
    Complex amplitude = 1;
  };

  struct Patch {
    std::function<Vec3(const Vec3 &)> place; ///< From the unit square or interval.
    Sampler<Number> value;
    Number factor = 1;
  };

  /// Whether f or F is not zero.
  bool has_source() const { return !source.is_zero() || !flux.is_zero(); }

  Sampler<Number> source, flux;

  /// The boundary data, and the sources on inner faces. An id that is missing has zero data.
  std::map<unsigned, Sampler<Number>> boundary;

  std::vector<Point> points;
  std::vector<Wave> waves; ///< The incident ones.
  std::vector<Patch> patches;
  std::vector<Complex> entering; ///< The amplitude of each port mode, or nothing.
};

/// The sum of some loads, each times its factor. They must outlive it.
template <typename Number>
LoadData<Number> sum_of(const LoadData<Number> *loads, const std::vector<Number> &factors);

} // namespace steklov::internal
