#pragma once

#include "interface/mortar.h"
#include "interface/skeleton.h"
#include "leaf/leaf.h"

#include <map>

namespace steklov::internal {

/// The interface unknowns, and how this rank's leaves reach them. A face takes the grid with the
/// most nodes among those of the leaves that cover all of it.
template <typename Number>
class Layout {
public:
  /// Joins a face of a leaf, or its pins, to their block of unknowns.
  struct Link {
    unsigned slot; ///< A face, or Skeleton::pin_slot.
    int block;
    const Mortar<Number> *mortar;     ///< For the face's nodes.
    const Mortar<Number> *map_mortar; ///< For its rows of the DtN map. Only a simplex's differ.
  };

  /// `topology`, `leaves` and `n_pins` have an entry for each of this rank's leaves. Collective.
  Layout(const Communicator &communicator, NodeFamily family, const Skeleton &skeleton,
         const std::vector<LeafTopology> &topology, const std::vector<LeafPointer<Number>> &leaves,
         const std::vector<int> &n_pins);
  Layout(const Layout &) = delete;
  Layout &operator=(const Layout &) = delete;

  std::size_t n_unknowns() const { return offsets.back(); }

  std::vector<std::size_t> offsets;     ///< Each block's first unknown, and then the total.
  std::vector<std::vector<Link>> links; ///< For each leaf, by ascending slot.

private:
  /// The two mortars of a face. `grid` is that of the interface face, as the constructor codes it.
  std::array<const Mortar<Number> *, 2> mortars_of(const Leaf<Number> &leaf, const Side &side,
                                                   NodeFamily family, int grid);

  std::map<std::tuple<const Basis *, const Basis *, std::array<int, 5>, double>, Mortar<Number>>
      mortars;
};

} // namespace steklov::internal
