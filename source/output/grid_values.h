#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// Evenly spaced points in a box, as in UniformGrid. In 2D the third count is 1.
struct Lattice {
  double spacing(const unsigned axis) const {
    return counts[axis] > 1 ? (last[axis] - first[axis]) / double(counts[axis] - 1) : 1;
  }
  double coordinate(const unsigned axis, const std::size_t i) const {
    return i > 0 && i + 1 == counts[axis] ? last[axis] : first[axis] + double(i) * spacing(axis);
  }

  /// Throws unless the members describe a lattice of a size that can be written.
  void check() const;

  unsigned dim;
  Vec3 first, last;
  Extents counts;
};

/// Some of a lattice's points: `extents` along each axis, from the index `start` on. The value for
/// the point at (i, j, k) from there belongs at i strides[0] + j strides[1] + k strides[2].
struct LatticeBlock {
  Extents start, extents, strides;
};

/// The solution on a block. Only rank 0 gets it, and a point with no value is NaN. Collective.
template <typename Number>
std::vector<Number> values_on_block(const SolutionData<Number> &solution, const Lattice &lattice,
                                    const LatticeBlock &block);

} // namespace steklov::internal
