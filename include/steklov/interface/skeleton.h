#pragma once

#include <steklov/base/communicator.h>
#include <steklov/geometry/topology.h>
#include <steklov/interface/nested_dissection.h>
#include <steklov/leaf/reference_leaf.h>

namespace steklov::internal {

/// The blocks of interface unknowns, numbered alike on all ranks and in the order of elimination:
/// one for each face that is not Dirichlet, and one for each leaf's pins.
class Skeleton {
public:
  static constexpr unsigned pin_slot = 6;

  /// `open` has each leaf's faces that are not Dirichlet. Collective.
  Skeleton(const Communicator &communicator, unsigned dim, const std::vector<LeafTopology> &leaves,
           const std::vector<FaceSet> &open);

  std::size_t n_blocks = 0;

  /// For each of this rank's leaves, its faces' blocks (or LeafGraph::none) and then its pins'.
  std::vector<std::array<int, 7>> blocks;

  /// The number of unknowns, and the most entries that LU holds at once, if no leaf has cross
  /// terms or pins.
  double least_unknowns = 0, least_peak_entries = 0;
};

} // namespace steklov::internal
