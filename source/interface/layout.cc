#include "interface/layout.h"

#include "leaf/simplex/simplex_leaf.h"

namespace steklov::internal {

template <typename Number>
Layout<Number>::Layout(const Communicator &communicator, const NodeFamily family,
                       const Skeleton &skeleton, const std::vector<LeafTopology> &topology,
                       const std::vector<LeafPointer<Number>> &leaves,
                       const std::vector<int> &n_pins)
    : offsets(skeleton.n_blocks + 1, 0), links(leaves.size()) {
  // A grid is coded as twice its nodes per direction, plus one if they are Gauss points.
  std::vector<int> grids(skeleton.n_blocks, 0), sizes(skeleton.n_blocks, 0);
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const ReferenceLeaf &shape = *leaves[leaf]->reference;
    for (unsigned face = 0; face < shape.n_faces(); ++face) {
      const int block = skeleton.blocks[leaf][face];
      if (block == LeafGraph::none || !topology[leaf].sides[face].placement.is_whole())
        continue;
      grids[block] = std::max(grids[block], int(2 * shape.face_basis.size() + shape.cross_terms));
      sizes[block] = std::max(sizes[block], int(leaves[leaf]->n_face_rows()));
    }
    sizes[skeleton.blocks[leaf][Skeleton::pin_slot]] = n_pins[leaf];
  }
  communicator.max(grids.data(), grids.size());
  communicator.max(sizes.data(), sizes.size());
  for (std::size_t block = 0; block < sizes.size(); ++block)
    offsets[block + 1] = offsets[block] + sizes[block];

  communicator.together([&] {
    for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
      for (const unsigned face : leaves[leaf]->all_faces().list())
        if (const int block = skeleton.blocks[leaf][face]; block != LeafGraph::none) {
          const auto [at_nodes, of_map] =
              mortars_of(*leaves[leaf], topology[leaf].sides[face], family, grids[block]);
          links[leaf].push_back({face, block, at_nodes, of_map});
        }
      if (n_pins[leaf] > 0) {
        const auto entry = mortars.try_emplace({nullptr, nullptr, {n_pins[leaf]}, 0}, n_pins[leaf]);
        links[leaf].push_back({Skeleton::pin_slot, skeleton.blocks[leaf][Skeleton::pin_slot],
                               &entry.first->second, &entry.first->second});
      }
    }
  });
}

template <typename Number>
std::array<const Mortar<Number> *, 2>
Layout<Number>::mortars_of(const Leaf<Number> &leaf, const Side &side, const NodeFamily family,
                           const int grid) {
  const Basis &own = leaf.reference->face_basis;
  const Basis &basis = grid % 2 ? Basis::gauss(grid / 2) : Basis::inner(family, grid / 2 + 2);
  const Placement &at = side.placement;
  const auto find = [&](const std::array<int, 5> &kind, const auto &...arguments) {
    return &mortars.try_emplace({&own, &basis, kind, side.phase}, arguments..., at, side.phase)
                .first->second;
  };
  if (!leaf.is_simplex()) {
    const Mortar<Number> *both = find({at.swapped, at.from[0], at.to[0], at.from[1], at.to[1]},
                                      leaf.reference->dim, own, basis);
    return {both, both};
  }
  // A simplex has one more node along a face than the degree inside it.
  const auto of_simplex = [&](const bool at_nodes) {
    return find({at_nodes, at.corners[0], at.corners[1]}, *as_simplex(leaf).shape, at_nodes,
                basis.size() - 1);
  };
  return {of_simplex(true), of_simplex(false)};
}

STEKLOV_CLASS_FOR_NUMBERS(Layout);

} // namespace steklov::internal
