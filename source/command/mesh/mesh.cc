#include "command/input/fields.h"

#include <steklov/open_box.h>

#include <deal.II/base/bounding_box.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>

namespace steklov::command {
namespace {

using dealii::Point;
using dealii::Triangulation;

/// Mesh/Simplices, with `automatic` turned into `cut` if the case needs that.
Simplices simplices_for(const Case &problem) {
  const MeshDescription &mesh = problem.mesh;
  const bool refines_periodic = !mesh.periodic.empty() && mesh.refinements > 0;
  if (mesh.simplices == Simplices::whole && refines_periodic)
    mesh.simplices_key.reject(
        "periodic simplices cannot be refined whole. Cut them, or mesh finer.");
  // At so high a degree, and with a varying a, cut triangles and their estimate are done sooner.
  const bool is_slow =
      problem.dim == 2 && problem.nodes >= 12 &&
      std::any_of(problem.diffusion.real.begin(), problem.diffusion.real.end(),
                  [](const Formula &a) { return a.uses(variable::x) || a.uses(variable::y); });
  const bool needs_cut = is_slow || refines_periodic || problem.tolerance > 0 ||
                         problem.method == Method::exchange ||
                         problem.family == NodeFamily::chebyshev;
  return mesh.simplices == Simplices::automatic && needs_cut ? Simplices::cut : mesh.simplices;
}

void check_layer(const Case &problem, const Bounds &bounds) {
  if (!problem.layer || !problem.layer->box || !problem.mesh.map.empty())
    return;
  const Bounds &box = *problem.layer->box;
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
std::set<unsigned> find_ids_on_axis(const Triangulation<dim> &triangulation, const Case &problem) {
  constexpr double rounding = 1e-9;
  std::map<unsigned, bool> is_on_axis;
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary()) {
      bool &all = is_on_axis.try_emplace(face->boundary_id(), true).first->second;
      const auto place = [&](const Point<dim> &x) { return apply_map(problem.mesh.map, x); };
      const double length = place(face->vertex(0)).distance(place(face->vertex(1)));
      for (const Point<dim> &x : {face->vertex(0), face->vertex(1), face->center(dim == 2)})
        all = all && std::abs(place(x)[1 - *problem.axis]) < rounding * length;
    }
  std::set<unsigned> ids;
  for (const auto &[id, all] : is_on_axis)
    if (all)
      ids.insert(id);
  return ids;
}

/// Also completes the case with the order and the layer that are chosen.
template <int dim>
MeshFile fill_open_box(Mesh<dim> &mesh, Case &problem, const SizeCheck &check_size) {
  using Make = Fields<dim, Complex>;
  Layer &layer = *problem.layer;
  const OpenBox<dim> box{to_point<dim>(layer.box->lower),
                         to_point<dim>(layer.box->upper),
                         layer.wavenumber,
                         problem.digits,
                         problem.nodes,
                         layer.thickness,
                         layer.reflection};
  const OpenMesh<dim> chosen = problem.mesh.open_box.blame(
      [&] { return box.choose(Make::make_medium(problem), Make::scalar(problem.source)); });
  problem.nodes = chosen.nodes;
  if (problem.iteration_tolerance == 0)
    problem.iteration_tolerance = chosen.tolerance;
  layer.thickness = chosen.layer.thickness;
  layer.reflection = chosen.layer.reflection;
  check_size(chosen.n_cells());
  chosen.make(*mesh.triangulation);
  for (const std::vector<double> &planes : chosen.planes)
    mesh.cells_along_axes.push_back(planes.size() - 1);
  return groups_of(*mesh.triangulation);
}

} // namespace

template <int dim>
std::unique_ptr<Triangulation<dim>> empty_triangulation(const Communicator &world,
                                                        const bool for_simplices) {
  // p4est balances at vertices in any case, and an adaptive mesh must not depend on the ranks.
  constexpr auto smoothing = Triangulation<dim>::limit_level_difference_at_vertices;
  using Shared = dealii::parallel::shared::Triangulation<dim>;
  if (world.size() == 1)
    return std::make_unique<Triangulation<dim>>(for_simplices ? Triangulation<dim>::none
                                                              : smoothing);
  if (for_simplices) // p4est has none.
    return std::make_unique<Shared>(world.get(), Triangulation<dim>::none, false,
                                    Shared::partition_zorder);
  return std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(world.get(),
                                                                             smoothing);
}

template <int dim>
MeshFile generate(Triangulation<dim> &triangulation, const MeshDescription &description,
                  const MeshOptions<dim> &options) {
  Triangulation<dim> unbent;
  const bool is_final = options.round.empty() && !makes_simplices(description);
  Triangulation<dim> &made = is_final ? triangulation : unbent;
  generate_mesh(made, description, options.check_size);
  for (const Point<dim> &vertex : made.get_vertices())
    if (!std::isfinite(vertex.norm_square()))
      fail("The mesh has a vertex that is not finite, or too large to compute with.");
  return is_final ? groups_of(made) : convert_mesh(triangulation, unbent, options);
}

template <int dim>
Mesh<dim> make_mesh(Case &problem, std::optional<MeshSource> file, const Communicator &world,
                    std::function<void(double)> progress) {
  const MeshDescription &description = problem.mesh;
  const double memory = world.available_memory();
  MeshOptions<dim> options;
  for (const RoundBoundary &round : description.round)
    options.round.push_back({round.group, to_point<dim>(round.centre), to_point<dim>(round.axis),
                             round.source.where + ": "});
  options.check_size = [&](const double n_cells) {
    problem.require_room_for(n_cells, world.size(), memory);
  };

  const bool has_simplices = file ? file->has_only_simplices() : makes_simplices(description);
  options.simplices = has_simplices || (file && description.simplices == Simplices::whole)
                          ? simplices_for(problem)
                          : Simplices::cut;
  options.nodes = problem.tolerance > 0 ? 0 : problem.nodes;
  options.save = description.save.string();
  options.progress = std::move(progress);

  // Each rank holds the whole coarse mesh, so from here on all meet the same errors.
  Mesh<dim> mesh{
      empty_triangulation<dim>(world, has_simplices && options.simplices != Simplices::cut),
      {},
      {}};
  Triangulation<dim> &triangulation = *mesh.triangulation;
  mesh.file = file                            ? read_mesh(triangulation, std::move(*file), options)
              : !description.open_box.empty() ? fill_open_box(mesh, problem, options.check_size)
                                              : generate(triangulation, description, options);
  options.check_size(double(triangulation.n_global_active_cells()));
  const dealii::BoundingBox<dim> box(triangulation.get_vertices());
  mesh.bounds = {to_vec3(box.get_boundary_points().first),
                 to_vec3(box.get_boundary_points().second)};
  check_layer(problem, mesh.bounds);

  if (problem.axis)
    mesh.ids_on_axis = find_ids_on_axis(triangulation, problem);
  problem.assign_boundaries(mesh.file, mesh.ids_on_axis);
  for (const std::string &doubt : problem.doubts(mesh.file))
    mesh.file.warnings.push_back(doubt);
  mesh.find_inner_boundaries(problem);
  for (const PeriodicPair &pair : description.periodic)
    pair.source.blame([&] {
      make_periodic(triangulation, *find_group(mesh.file.boundaries, pair.groups[0]),
                    *find_group(mesh.file.boundaries, pair.groups[1]), pair.direction);
    });

  triangulation.refine_global(description.refinements);
  return mesh;
}

STEKLOV_FOR_DIMENSIONS(empty_triangulation);
STEKLOV_FOR_DIMENSIONS(generate);
STEKLOV_FOR_DIMENSIONS(make_mesh);

} // namespace steklov::command
