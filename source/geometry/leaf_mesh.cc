#include "geometry/leaf_mesh.h"

#include "base/compatibility.h"
#include "geometry/cell_neighbours.h"

#include <unordered_map>

namespace steklov::internal {
namespace {

constexpr unsigned not_a_leaf = -1U;

template <int dim>
void check_supported(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() == 0)
    fail("The triangulation has no cells.");
  if (!triangulation.all_reference_cells_are_hyper_cube())
    fail("The mesh has ",
         dim == 2 ? "triangles, and Steklov needs quadrilaterals"
                  : "tetrahedra, wedges or pyramids, and Steklov needs hexahedra",
         " only. steklov::convert_mesh() cuts it into those.");
}

std::set<dealii::types::boundary_id> merged(const Communicator &communicator,
                                            const std::set<dealii::types::boundary_id> &ids) {
  const auto all = communicator.all_gather(std::vector(ids.begin(), ids.end()));
  return {all.begin(), all.end()};
}

} // namespace

template <int dim>
LeafMesh<dim>::LeafMesh(const dealii::Triangulation<dim> &triangulation,
                        const Settings<dim> &settings)
    : triangulation(triangulation), communicator(communicator_of(triangulation)),
      watch(triangulation), leaf_by_active_index(triangulation.n_active_cells(), not_a_leaf) {
  communicator.together([&] {
    check_supported(triangulation);
    if (const auto &inner = settings.inner_boundaries;
        !inner.empty() && inner.rbegin()->first >= triangulation.n_raw_faces())
      fail("Settings::inner_boundaries names the face ", inner.rbegin()->first,
           ", which the mesh lacks.");
    for (const Cell &cell : triangulation.active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      LeafTopology leaf;
      leaf.p = settings.nodes_of_cell ? settings.nodes_of_cell(cell) : settings.nodes;
      if (leaf.p < min_nodes || leaf.p > max_nodes)
        fail("The number of nodes per direction, p = ", leaf.p,
             ", is out of range: it must be from ", min_nodes, " to ", max_nodes, '.');
      leaf.material_id = cell->material_id();
      leaf.center = to_vec3(cell->center());
      for (unsigned face = 0; face < 2 * dim; ++face) {
        const Side &side = leaf.sides[face] = find_side<dim>(cell, face, settings);
        if (cell->at_boundary(face) || side.at_boundary)
          (side.at_boundary ? boundary_ids : periodic_ids).insert(side.boundary_id);
      }
      leaf_by_active_index[cell->active_cell_index()] = cells.size();
      cells.push_back(cell);
      topology.push_back(leaf);
    }
  });
  boundary_ids = merged(communicator, boundary_ids);
  periodic_ids = merged(communicator, periodic_ids);
}

template <int dim>
LeafMesh<dim>::LeafMesh(const LeafMesh &other, const unsigned added, const bool keeps_shapes)
    : triangulation(other.triangulation), communicator(other.communicator),
      is_richer(other.is_richer || added > 0), keeps_shapes(keeps_shapes),
      layer_strength(other.layer_strength), cells(other.cells), topology(other.topology),
      boundary_ids(other.boundary_ids), watch(triangulation),
      leaf_by_active_index(other.leaf_by_active_index), periodic_ids(other.periodic_ids) {
  for (LeafTopology &leaf : topology)
    leaf.p += added;
  if (keeps_shapes)
    geometry = other.geometry;
}

template <int dim>
void LeafMesh<dim>::check_unchanged() const {
  if (!watch.is_unchanged())
    fail("The mesh has changed, or is gone, since the solver was built. Build a new solver.");
}

template <int dim>
std::size_t LeafMesh<dim>::leaf_of(const Cell &cell) const {
  if (&cell->get_triangulation() != &triangulation)
    fail("The cell belongs to another triangulation than the solver's.");
  if (has_changed())
    check_unchanged();
  const unsigned leaf = leaf_by_active_index[cell->active_cell_index()];
  if (leaf == not_a_leaf)
    fail("The cell belongs to another MPI rank.");
  return leaf;
}

template <int dim>
Sites<dim> LeafMesh<dim>::sites(const std::size_t leaf, const TensorGrid &grid,
                                const double time) const {
  Sites<dim> result;
  result.common.time = time;
  result.common.material = topology[leaf].material_id;
  if (!has_changed())
    result.common.cell = cells[leaf];
  result.leaf = leaf;
  result.geometry = &geometry[leaf];
  result.in_layer = !in_layer.empty() && in_layer[leaf];
  result.layer_strength = layer_strength;
  result.for_estimate = is_richer;
  result.grid = grid;
  result.points = points_of<dim>(geometry[leaf], grid);
  return result;
}

template <int dim>
Sites<dim> LeafMesh<dim>::face_sites(const std::size_t leaf, const unsigned face,
                                     const TensorGrid &grid, const double time) const {
  Sites<dim> result = sites(leaf, grid, time);
  result.common.boundary = topology[leaf].sides[face].boundary_id;
  for (const Metric &metric : geometry[leaf].metrics(result.grid)) {
    const dealii::Tensor<1, dim> normal = to_point<dim>(metric.area_normal(face));
    result.normals.push_back(normal / normal.norm());
  }
  return result;
}

template <int dim>
std::vector<FaceSet> LeafMesh<dim>::rim_of(const std::vector<std::size_t> &leaves) const {
  std::vector<std::array<std::uint64_t, 2>> shares; // Keys, and sixteenths of the face.
  for (const std::size_t leaf : leaves)
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const Side &side = topology[leaf].sides[face];
      shares.push_back({side.key, side.is_periodic ? 0 : side.placement.sixteenths()});
    }
  std::unordered_map<std::uint64_t, std::uint64_t> covered;
  for (const auto &[key, share] : communicator.all_gather(shares))
    covered[key] += share;
  std::vector<FaceSet> rim(leaves.size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    if (covered[shares[k][0]] < 32)
      rim[k / (2 * dim)].insert(k % (2 * dim));
  return rim;
}

template <int dim>
void LeafMesh<dim>::check_boundary_id(const dealii::types::boundary_id id,
                                      const std::string &use) const {
  if (boundary_ids.count(id))
    return;
  std::string list;
  for (const unsigned known : boundary_ids)
    list += concat(list.empty() ? "" : ", ", known);
  fail(use, " names boundary id ", unsigned(id),
       periodic_ids.count(id) ? ", which is periodic" : ", which the mesh lacks",
       list.empty() ? ". The mesh has no boundary" : ". The mesh's boundary ids are ", list, '.');
}

void explain_missing_point(const dealii::ExceptionBase &error, const char *name) {
  if (std::string(error.get_exc_name()).find("ExcPointNot") == std::string::npos)
    throw;
  fail(name,
       " comes from an FEFieldFunction, or the like, that found no cell for a point. The "
       "likely cause is its mapping: Steklov's cells follow the manifolds, and reach beyond "
       "straight-sided ones. Give it a MappingQ of high degree, or use steklov::as_field() on "
       "the same triangulation. On several ranks, it knows only the rank's own cells.");
}

template class LeafMesh<2>;
template class LeafMesh<3>;

} // namespace steklov::internal
