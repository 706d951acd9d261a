#pragma once

#include "command/input/points.h"

namespace steklov::command {

/// The keys of sources, incident waves and far fields.
struct Waves {
  Waves() = default;
  Waves(const Parameters &parameters, unsigned dim);

  /// The number of solutions: one for each direction of incidence with each group of sources.
  std::size_t n_loads() const { return std::max<std::size_t>(directions.size(), 1) * n_groups(); }

  /// Each point source is a group if they are solved separately. Otherwise all form one group.
  std::size_t n_groups() const { return are_separate ? positions.size() : 1; }

  std::vector<Vec3> positions, directions, far_field;
  std::vector<Complex> amplitudes;
  bool are_separate = false, is_complex = false;
  double wavenumber = 0;
  Vec3 bloch{};
  std::vector<std::string> doubts;
};

/// Sweep/Values; none without a sweep.
std::vector<double> read_sweep(const Parameters &parameters);

} // namespace steklov::command
