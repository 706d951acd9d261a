#include "problem/leaf_mesh.h"

#include "base/threads.h"
#include "support/text.h"

#include <unordered_map>

namespace steklov::internal {

double LeafMesh::n_nodes() const {
  double count = 0;
  for (const LeafTopology &leaf : topology)
    count += double(power(grid_nodes(leaf.p), dim));
  return count;
}

std::string LeafMesh::place_nodes(const Shaper &shaper, const NodeFamily nodes_family) {
  family = nodes_family;
  std::string warning = shaper(*this);
  in_layer.assign(size(), 0);
  if (radial)
    for_leaves([&](const std::size_t leaf) { geometry[leaf].revolve(*radial); });
  for (const Layer &layer : layers)
    for_leaves([&](const std::size_t leaf) {
      if (!layer.is_checked)
        layer.check_fit(geometry[leaf], outer_faces[leaf]);
      in_layer[leaf] = in_layer[leaf] || layer.holds(geometry[leaf]);
    });
  return warning;
}

void LeafMesh::check_unchanged() const {
  if (communicator.any(!user_mesh->is_unchanged()))
    fail("The mesh has changed, or is gone, since the solver was built. Build a new solver.");
}

void LeafMesh::check_boundary_id(const unsigned id, const std::string &use) const {
  if (boundary_ids.count(id) == 0)
    fail(use, " names boundary id ", id,
         periodic_ids.count(id) ? ", which is periodic" : ", which the mesh lacks",
         boundary_ids.empty() ? ". The mesh has no boundary" : ". The mesh's boundary ids are ",
         join(boundary_ids), '.');
}

std::vector<FaceSet> LeafMesh::border_of(const std::vector<std::size_t> &leaves) const {
  const std::vector<unsigned> own = faces().list();
  constexpr unsigned both_sides = 32;               // In sixteenths of a face.
  std::vector<std::array<std::uint64_t, 2>> shares; // A face's key, and the sixteenths of a side.
  for (const std::size_t leaf : leaves)
    for (const unsigned face : own) {
      const Side &side = topology[leaf].sides[face];
      shares.push_back({side.key, side.is_periodic ? 0 : side.placement.sixteenths()});
    }
  std::unordered_map<std::uint64_t, std::uint64_t> covered;
  for (const auto &[key, share] : communicator.all_gather(shares))
    covered[key] += share;
  std::vector<FaceSet> border(leaves.size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    if (covered[shares[k][0]] < both_sides)
      border[k / own.size()].insert(own[k % own.size()]);
  return border;
}

void LeafMesh::for_leaves(const std::function<void(std::size_t)> &work) const {
  communicator.together([&] { parallel_for(size(), work); });
}

LeafMesh::Shaper shapes_of(std::shared_ptr<const LeafMesh> model) {
  return [model = std::move(model)](LeafMesh &mesh) {
    mesh.geometry.resize(mesh.size());
    mesh.for_leaves([&](const std::size_t leaf) {
      const LeafGeometry &shape = model->geometry[leaf];
      if (shape.simplex()) {
        mesh.geometry[leaf] = {shape.simplex(), simplex_degree(mesh.dim, mesh.topology[leaf].p)};
        return;
      }
      const Basis &basis = Basis::leaf(mesh.family, mesh.topology[leaf].p);
      mesh.geometry[leaf] =
          &basis == &shape.basis()
              ? shape
              : LeafGeometry(mesh.dim, basis, shape.points(cell_grid(mesh.dim, basis.nodes)));
    });
    return std::string();
  };
}

} // namespace steklov::internal
