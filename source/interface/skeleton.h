#pragma once

#include "base/basis.h"
#include "geometry/face_set.h"
#include "geometry/topology.h"
#include "interface/nested_dissection.h"
#include "support/communicator.h"

#include <set>

namespace steklov::internal {

/// The blocks of interface unknowns, numbered alike on all ranks and in the order of elimination:
/// one for each face that is not Dirichlet, and one for each leaf's pins.
class Skeleton {
public:
  static constexpr unsigned pin_slot = 6;

  /// `open` has each leaf's faces that are not Dirichlet. Collective.
  Skeleton(const Communicator &communicator, unsigned dim, const std::vector<LeafTopology> &leaves,
           const std::vector<FaceSet> &open);

  /// That of the same leaves with `added_nodes` more.
  Skeleton richer() const;

  unsigned dim;
  std::size_t n_blocks = 0;

  /// For each of this rank's leaves, its faces' blocks (or LeafGraph::none) and then its pins'.
  std::vector<std::array<int, 7>> blocks;

  /// Of each face, one side is the main one: the first of the richest that cover all of it. For
  /// each of this rank's leaves, those of its sides that are, and the p of its faces' main sides.
  std::vector<FaceSet> main_sides;
  std::vector<std::array<unsigned, 6>> main_p;

  /// The other ranks that have a side of one of this rank's faces, each with that face's block.
  std::set<std::pair<unsigned, int>> shared;

  /// Of LU, if no leaf has cross terms or pins.
  struct Size {
    double unknowns = 0, flops = 0, factor_entries = 0;
    double peak_entries = 0; ///< The most that it holds at once.
  };

  /// The size with at most `max_p` nodes in each leaf; an estimate, unless that cuts none.
  Size size(unsigned max_p = most_nodes) const;

private:
  /// With `order(p)` nodes in place of each p.
  Size size_with(const std::function<unsigned(unsigned)> &order) const;

  Size full;
  std::array<double, most_nodes + 1> n_faces_with_p{};
};

} // namespace steklov::internal
