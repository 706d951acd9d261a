#include "geometry/leaf_mesh.h"

#include "base/compatibility.h"
#include "geometry/cell_neighbours.h"

#include <boost/container_hash/hash.hpp>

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
         " only. In Gmsh, set Mesh.SubdivisionAlgorithm = ", dim - 1, '.');
  for (const auto &cell : triangulation.cell_iterators())
    if (cell->has_children() && cell->n_children() != 1U << dim)
      fail("The cell centred at ", describe(to_vec3(cell->center()), dim),
           " is refined anisotropically, which Steklov does not support.");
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
      leaf_by_active_index(triangulation.n_active_cells(), not_a_leaf) {
  communicator.together([&] {
    check_supported(triangulation);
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
        const Side &side = leaf.sides[face] = find_side<dim>(cell, face);
        if (cell->at_boundary(face))
          (side.at_boundary ? boundary_ids : periodic_ids).insert(side.boundary_id);
      }
      leaf_by_active_index[cell->active_cell_index()] = cells.size();
      cells.push_back(cell);
      topology.push_back(leaf);
    }
  });
  boundary_ids = merged(communicator, boundary_ids);
  periodic_ids = merged(communicator, periodic_ids);
  start_watching();
}

template <int dim>
LeafMesh<dim>::LeafMesh(const LeafMesh &plain, Richer)
    : triangulation(plain.triangulation), communicator(plain.communicator), is_richer(true),
      layer_strength(plain.layer_strength), cells(plain.cells), topology(plain.topology),
      boundary_ids(plain.boundary_ids), leaf_by_active_index(plain.leaf_by_active_index),
      periodic_ids(plain.periodic_ids) {
  for (LeafTopology &leaf : topology)
    leaf.p += added_nodes;
  start_watching();
}

template <int dim>
void LeafMesh<dim>::start_watching() {
  first_fingerprint = fingerprint();
  const auto notice = [this] { changed = true; };
  listeners = {triangulation.signals.any_change.connect(notice),
               triangulation.signals.mesh_movement.connect(notice)};
}

template <int dim>
LeafMesh<dim>::~LeafMesh() {
  for (auto &listener : listeners)
    listener.disconnect();
}

template <int dim>
std::size_t LeafMesh<dim>::fingerprint() const {
  std::size_t hash = triangulation.get_periodic_face_map().size();
  for (const auto &vertex : triangulation.get_vertices())
    for (unsigned a = 0; a < dim; ++a)
      boost::hash_combine(hash, vertex[a]);
  for (const Cell &cell : cells) {
    boost::hash_combine(hash, cell->material_id());
    for (unsigned face = 0; face < 2 * dim; ++face) {
      boost::hash_combine(hash, cell->face(face)->boundary_id());
      boost::hash_combine(hash, cell->face(face)->manifold_id());
    }
  }
  return hash;
}

template <int dim>
void LeafMesh<dim>::check_unchanged() const {
  if (changed || !listeners.front().connected() || fingerprint() != first_fingerprint)
    fail("The mesh has changed, or is gone, since the solver was built. Build a new solver.");
}

template <int dim>
std::size_t LeafMesh<dim>::leaf_of(const Cell &cell) const {
  if (&cell->get_triangulation() != &triangulation)
    fail("The cell belongs to another triangulation than the solver's.");
  if (changed)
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
  if (!changed)
    result.common.cell = cells[leaf];
  result.leaf = leaf;
  result.layer_strength = layer_strength;
  result.for_estimate = is_richer;
  result.grid = grid;
  const Coordinates x = geometry[leaf].points(grid);
  result.points.resize(x[0].size());
  for (unsigned a = 0; a < dim; ++a)
    for (std::size_t i = 0; i < x[a].size(); ++i)
      result.points[i][a] = x[a][i];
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

template class LeafMesh<2>;
template class LeafMesh<3>;

} // namespace steklov::internal
