#pragma once

#include <cstddef>
#include <vector>

namespace steklov::internal {

/// A step of the elimination: some consecutive blocks, and the later ones that they are coupled to.
struct Front {
  std::vector<int> blocks; ///< Ascending. The first `n_own` are eliminated here.
  std::size_t n_own = 0;
  std::size_t n_pivots = 0, size = 0; ///< The unknowns of those, and of all its blocks.
  std::vector<std::size_t> children;  ///< The fronts that pass their updates on to this one.
  std::size_t first = 0;              ///< Its subtree is the fronts from this one up to itself.
  double flops = 0;                   ///< Of that subtree.
};

/// The fronts of a symmetric matrix of blocks, each after its subtree. `later` has for each block
/// the blocks from itself on that it is coupled to, and `offsets` has where each block starts.
std::vector<Front> find_fronts(std::vector<std::vector<int>> later,
                               const std::vector<std::size_t> &offsets);

} // namespace steklov::internal
