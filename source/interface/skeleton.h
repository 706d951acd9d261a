#pragma once

#include "base/basis.h"
#include "geometry/face_set.h"
#include "geometry/topology.h"
#include "interface/nested_dissection.h"
#include "support/communicator.h"

#include <memory>
#include <mutex>
#include <optional>
#include <set>

namespace steklov::internal {

/// The blocks of interface unknowns, numbered alike on all ranks and in the order of elimination:
/// one for each face that is not Dirichlet, and one for each leaf's pins.
class Skeleton {
public:
  static constexpr unsigned pin_slot = 6;

  /// `open` has each leaf's faces that are not Dirichlet. Collective.
  Skeleton(const Communicator &communicator, unsigned dim, const std::vector<LeafTopology> &leaves,
           const std::vector<FaceSet> &open, bool has_simplices = false);

  /// The skeleton of the same leaves with `added_nodes` more nodes in each direction.
  Skeleton richer() const;

  /// The unknowns on a face of a leaf with this p, if it has no cross terms.
  std::size_t face_size(unsigned p) const;

  unsigned dim;
  bool has_simplices;
  std::size_t n_blocks = 0;

  /// For each of this rank's leaves, its faces' blocks (or LeafGraph::none) and then its pins'.
  std::vector<std::array<int, 7>> blocks;

  /// Each face has one main side: among the sides that cover all of the face, the first with the
  /// highest p. For each of this rank's leaves, `main_sides` has the faces where it is the main
  /// side, and `main_p` has the p of each face's main side.
  std::vector<FaceSet> main_sides;
  std::vector<std::array<unsigned, 6>> main_p;

  /// The other ranks that have a side of one of this rank's faces, each with that face's block.
  std::set<std::pair<unsigned, int>> shared;

  /// The cost of an LU factorization, if no leaf has cross terms or pins.
  struct Size {
    double unknowns = 0, flops = 0, factor_entries = 0;
    double peak_entries = 0; ///< The most that it holds at once.
  };

  /// The size if each leaf's p is capped at `max_p`. It is an estimate if the cap lowers any p.
  Size size(unsigned max_p = most_nodes) const;

private:
  /// The size with `order(p)` nodes in place of each p.
  Size size_with(const std::function<unsigned(unsigned)> &order) const;

  Size full;
  std::array<double, most_nodes + 1> n_faces_with_p{};
};

/// A Skeleton that is made when it is first needed. Every rank holds some of all leaves' data while
/// it is made, which a method that factors nothing can do without.
class LazySkeleton {
public:
  explicit LazySkeleton(std::function<Skeleton()> make) : make(std::move(make)) {}

  /// The first call is collective.
  const Skeleton &get() const;

  mutable double seconds = 0; ///< The time that making it took.

private:
  mutable std::mutex mutex;
  mutable std::function<Skeleton()> make;
  mutable std::optional<Skeleton> made;
};

} // namespace steklov::internal
