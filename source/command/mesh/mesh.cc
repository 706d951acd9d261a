#include "command/mesh/mesh.h"

#include "mesh/triangulation/triangulate.h"

#include <deal.II/distributed/tria.h>

namespace steklov::command {
namespace {

using dealii::Point;
using dealii::Triangulation;

template <int dim>
std::unique_ptr<Triangulation<dim>> empty_triangulation(const Communicator &world) {
  // p4est balances at vertices in any case, and an adaptive mesh must not depend on the ranks.
  constexpr auto smoothing = Triangulation<dim>::limit_level_difference_at_vertices;
  if (world.size() == 1)
    return std::make_unique<Triangulation<dim>>(smoothing);
#ifdef DEAL_II_WITH_P4EST
  return std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(world.get(),
                                                                             smoothing);
#else
  fail("This deal.II was built without p4est, which the program needs on more than one rank.");
#endif
}

void check_layer(const Case &problem, const Box &bounds) {
  if (!problem.layer || !problem.layer->box || !problem.mesh.map.empty())
    return;
  const Box &box = *problem.layer->box;
  for (unsigned a = 0; a < problem.dim; ++a)
    if (std::max(box.lower[a] - bounds.lower[a], bounds.upper[a] - box.upper[a]) >
        typed_digits * problem.layer->thickness)
      return;
  problem.layer->source.reject("the Box holds the whole mesh, so no cell is in the layer. Make ",
                               "the mesh larger than the Box by the Thickness.");
}

/// Each of a generator's ids is a group.
template <int dim>
MeshFile groups_of(const Triangulation<dim> &triangulation) {
  std::set<unsigned> ids, materials;
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary())
      ids.insert(face->boundary_id());
  for (const auto &cell : triangulation.cell_iterators())
    materials.insert(cell->material_id());
  MeshFile file;
  for (const unsigned id : ids)
    file.boundaries.push_back({id, "", {id}});
  for (const unsigned id : materials)
    file.materials.push_back({id, "", {id}});
  return file;
}

template <int dim>
MeshFile generate(Triangulation<dim> &triangulation, const MeshDescription &description,
                  const SizeCheck &check_size) {
  Triangulation<dim> unbent;
  generate_mesh(description.round.empty() ? triangulation : unbent, description, check_size);
  for (const Point<dim> &vertex :
       (description.round.empty() ? triangulation : unbent).get_vertices())
    if (!std::isfinite(vertex.norm_square()))
      fail("The mesh has a vertex that is not finite, or too large to compute with.");
  if (description.round.empty())
    return groups_of(triangulation);
  const CubeMesh bent(CheckedMesh(listing_of(unbent)), description.round, check_size);
  bent.check_shapes();
  return triangulate(triangulation, bent);
}

template <int dim>
Box bounds_of(const Triangulation<dim> &triangulation) {
  Box box{{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
  for (const Point<dim> &x : triangulation.get_vertices())
    for (unsigned a = 0; a < dim; ++a) {
      box.lower[a] = std::min(box.lower[a], x[a]);
      box.upper[a] = std::max(box.upper[a], x[a]);
    }
  return box;
}

} // namespace

template <int dim>
Mesh<dim> make_mesh(Case &problem, std::optional<MeshSource> file, const Communicator &world) {
  const MeshDescription &description = problem.mesh;
  const double memory = world.available_memory();
  const SizeCheck check_size = [&](const double n_cells) {
    problem.require_room_for(n_cells, world.size(), memory);
  };

  // Each rank holds the whole coarse mesh, so from here on all meet the same errors.
  Mesh<dim> mesh{empty_triangulation<dim>(world), {}, {}};
  Triangulation<dim> &triangulation = *mesh.triangulation;
  const MeshFile made = file ? triangulate(triangulation, file->cut(description.round, check_size))
                             : generate(triangulation, description, check_size);
  check_size(double(triangulation.n_global_active_cells()));
  mesh.bounds = bounds_of(triangulation);
  check_layer(problem, mesh.bounds);

  problem.assign_boundaries(mesh.boundaries = made.boundaries);
  mesh.warnings = made.warnings;
  for (const std::string &doubt : problem.doubts({made.materials, made.boundaries}))
    mesh.warnings.push_back(doubt);
  for (const auto &face : made.inner_ids)
    if (problem.dirichlet.ids.count(face.second) != 0)
      mesh.inner_boundaries.insert(face);
  for (const PeriodicPair &pair : description.periodic)
    try {
      join_periodic_faces(triangulation, *find_group(made.boundaries, pair.groups[0]),
                          *find_group(made.boundaries, pair.groups[1]), pair.direction);
    } catch (const Error &error) {
      pair.source.reject(error.what());
    }

  triangulation.refine_global(description.refinements);
  return mesh;
}

template Mesh<2> make_mesh(Case &, std::optional<MeshSource>, const Communicator &);
template Mesh<3> make_mesh(Case &, std::optional<MeshSource>, const Communicator &);

} // namespace steklov::command
