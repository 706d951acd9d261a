#pragma once

#include "support/numbers.h"

#include <vector>

namespace steklov::internal {

/// Leaves, and the blocks of unknowns that join them.
struct LeafGraph {
  static constexpr int none = -1;

  std::vector<Vec3> centers;              ///< Of each leaf.
  std::vector<std::array<int, 7>> blocks; ///< Each leaf's blocks; unused slots hold `none`.
  std::vector<double> block_sizes;
};

/// An order of elimination, and its cost for an unsymmetric matrix.
struct Dissection {
  std::vector<int> position; ///< Each block's place in the order.
  double factor_entries = 0, flops = 0;
  double peak_entries = 0; ///< Factors, fronts and waiting updates together.
};

/// Halves the set of leaves again and again, and puts the blocks between two halves after both.
/// Each cut is the best of the coordinate planes and of METIS's.
Dissection nested_dissection(const LeafGraph &graph);

} // namespace steklov::internal
