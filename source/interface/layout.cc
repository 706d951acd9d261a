#include "interface/layout.h"

#include "leaf/tensor/tensor_leaf.h"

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
    const ReferenceLeaf &shape = *leaves[leaf]->as_tensor().reference;
    for (unsigned face = 0; face < shape.n_faces(); ++face) {
      const int block = skeleton.blocks[leaf][face];
      if (block == LeafGraph::none || !topology[leaf].sides[face].placement.is_whole())
        continue;
      grids[block] = std::max(grids[block], int(2 * shape.face_basis.size() + shape.cross_terms));
      sizes[block] = std::max(sizes[block], int(leaves[leaf]->n_on_face(face)));
    }
    sizes[skeleton.blocks[leaf][Skeleton::pin_slot]] = n_pins[leaf];
  }
  communicator.max(grids.data(), grids.size());
  communicator.max(sizes.data(), sizes.size());
  for (std::size_t block = 0; block < sizes.size(); ++block)
    offsets[block + 1] = offsets[block] + sizes[block];

  communicator.together([&] {
    for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
      const ReferenceLeaf &shape = *leaves[leaf]->as_tensor().reference;
      for (unsigned face = 0; face < shape.n_faces(); ++face) {
        const int block = skeleton.blocks[leaf][face];
        if (block == LeafGraph::none)
          continue;
        const unsigned n = grids[block] / 2;
        const Basis &basis = grids[block] % 2 ? Basis::gauss(n) : Basis::inner(family, n + 2);
        const Placement &at = topology[leaf].sides[face].placement;
        const double phase = topology[leaf].sides[face].phase;
        const auto entry =
            mortars.try_emplace({&shape.face_basis,
                                 &basis,
                                 {at.swapped, at.from[0], at.to[0], at.from[1], at.to[1]},
                                 phase},
                                shape.dim, shape.face_basis, basis, at, phase);
        links[leaf].push_back({face, block, &entry.first->second});
      }
      if (n_pins[leaf] > 0) {
        const auto entry = mortars.try_emplace({nullptr, nullptr, {n_pins[leaf]}, 0}, n_pins[leaf]);
        links[leaf].push_back(
            {Skeleton::pin_slot, skeleton.blocks[leaf][Skeleton::pin_slot], &entry.first->second});
      }
    }
  });
}

STEKLOV_CLASS_FOR_NUMBERS(Layout);

} // namespace steklov::internal
