#include "command/mesh/mesh.h"

#include "geometry/scaled_manifold.h"
#include "mesh/read_mesh.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

namespace steklov::command {
namespace {

using dealii::Point;
using dealii::Triangulation;

constexpr double round_enough = 0.999; ///< Vertices written with four digits pass.

constexpr Box no_box{{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};

template <int dim>
void include(Box &box, const Point<dim> &x) {
  for (unsigned a = 0; a < dim; ++a) {
    box.lower[a] = std::min(box.lower[a], x[a]);
    box.upper[a] = std::max(box.upper[a], x[a]);
  }
}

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

/// A manifold would bend a boundary of any shape without complaint. Returns the radius.
template <int dim>
double check_roundness(const Triangulation<dim> &triangulation, const RoundBoundary &round) {
  double nearest = HUGE_VAL, farthest = 0;
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary() && face->boundary_id() == round.id)
      for (const unsigned v : face->vertex_indices()) {
        auto offset = face->vertex(v) - to_point<dim>(round.centre);
        if (round.axis) {
          const dealii::Tensor<1, dim> axis = to_point<dim>(*round.axis);
          offset -= (offset * axis) / axis.norm_square() * axis;
        }
        nearest = std::min(nearest, offset.norm());
        farthest = std::max(farthest, offset.norm());
      }
  if (!(nearest > round_enough * farthest))
    round.source.reject("the boundary ", round.id, " does not have this shape: its vertices are ",
                        "from ", nearest, " to ", farthest, " away from the ",
                        round.axis ? "axis." : "centre.");
  return farthest;
}

template <int dim>
void attach_manifold(Triangulation<dim> &triangulation, const RoundBoundary &round) {
  const double unit = unit_for(check_roundness(triangulation, round));
  dealii::types::manifold_id unused = 0;
  for (const auto id : triangulation.get_manifold_ids())
    if (id != dealii::numbers::flat_manifold_id)
      unused = std::max(unused, id + 1);
  // set_all_manifold_ids_on_boundary() would leave the faces' edges straight in a mesh from a file.
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary() && face->boundary_id() == round.id)
      face->set_all_manifold_ids(unused);

  const Point<dim> centre = to_point<dim>(round.centre) / unit;
  std::shared_ptr<dealii::Manifold<dim>> manifold;
  if (!round.axis)
    manifold = std::make_shared<dealii::SphericalManifold<dim>>(centre);
  else if constexpr (dim == 3) {
    const Point<dim> axis = to_point<dim>(*round.axis);
    manifold = std::make_shared<dealii::CylindricalManifold<dim>>(axis / axis.norm(), centre);
  }
  triangulation.set_manifold(unused, ScaledManifold<dim>(manifold, unit));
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

/// Checks the ids that the case names, and gives each boundary its condition. Returns warnings.
template <int dim>
std::vector<std::string> bind_ids(const Triangulation<dim> &triangulation, Case &problem) {
  std::set<unsigned> ids, materials;
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary())
      ids.insert(face->boundary_id());
  for (const auto &cell : triangulation.cell_iterators())
    materials.insert(cell->material_id());
  for (const PeriodicPair &pair : problem.mesh.periodic)
    for (const unsigned id : {pair.first, pair.second})
      require_boundary(pair.source, id, ids);
  problem.assign_boundaries(ids);
  for (const RoundBoundary &round : problem.mesh.round)
    require_boundary(round.source, round.id, ids);
  return problem.doubts(materials, ids);
}

} // namespace

template <int dim>
Mesh<dim> make_mesh(Case &problem, const Communicator &world) {
  const MeshDescription &description = problem.mesh;
  const double memory = world.available_memory();
  const SizeCheck check_size = [&](const double n_cells) {
    problem.require_room_for(n_cells, world.size(), memory);
  };

  // Each rank holds the whole coarse mesh, so from here on all meet the same errors.
  Mesh<dim> mesh{empty_triangulation<dim>(world), no_box, {}};
  Triangulation<dim> &triangulation = *mesh.triangulation;
  if (description.file.empty())
    generate_mesh(triangulation, description, check_size);
  else
    mesh.warnings = read_mesh(triangulation, description.file, check_size).warnings;
  check_size(double(triangulation.n_global_active_cells()));
  for (const Point<dim> &vertex : triangulation.get_vertices()) {
    if (!std::isfinite(vertex.norm_square()))
      fail("The mesh has a vertex that is not finite, or too large to compute with.");
    include(mesh.bounds, vertex);
  }

  check_layer(problem, mesh.bounds);
  for (const std::string &doubt : bind_ids(triangulation, problem))
    mesh.warnings.push_back(doubt);
  for (const RoundBoundary &round : description.round)
    attach_manifold(triangulation, round);
  join_periodic_faces(triangulation, description.periodic);

  triangulation.refine_global(description.refinements);
  return mesh;
}

template Mesh<2> make_mesh(Case &, const Communicator &);
template Mesh<3> make_mesh(Case &, const Communicator &);

} // namespace steklov::command
