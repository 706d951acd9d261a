#include "bridge/triangulation.h"

#include "base/compatibility.h"
#include "geometry/inner_faces.h"
#include "geometry/simplex_cells.h"
#include "support/resources.h"

namespace steklov::internal {
namespace {

constexpr unsigned not_a_leaf = -1U;

template <int dim>
bool has_only_simplices(const dealii::Triangulation<dim> &triangulation) {
  return triangulation.get_reference_cells() ==
         std::vector{dealii::ReferenceCells::get_simplex<dim>()};
}

template <int dim>
void check_supported(const dealii::Triangulation<dim> &triangulation,
                     const Settings<dim> &settings) {
  if (!(settings.memory_gb >= 0))
    fail("The memory limit, ", settings.memory_gb, " GB, must not be negative.");
  if (!(settings.tolerance >= 0 && settings.tolerance < 1))
    fail("The iteration's tolerance, ", settings.tolerance, ", must be at least 0 and below 1.");
  if ((settings.method == Method::two_grid || settings.method == Method::exchange) &&
      settings.family == NodeFamily::chebyshev)
    fail(settings.method == Method::exchange ? "The exchange" : "The two-grid method",
         " needs the legendre family. With chebyshev, use the direct method.");
  if (triangulation.n_levels() == 0)
    fail("The triangulation has no cells.");
  if (!has_only_simplices(triangulation) && !triangulation.all_reference_cells_are_hyper_cube())
    fail("The mesh ",
         dim == 2 ? "mixes triangles with quadrilaterals"
                  : "has wedges or pyramids, or mixes tetrahedra with hexahedra",
         ". steklov::convert_mesh() cuts it into ", dim == 2 ? "quadrilaterals." : "hexahedra.");
  if (has_only_simplices(triangulation) &&
      (settings.method == Method::exchange || settings.family == NodeFamily::chebyshev))
    fail(settings.method == Method::exchange ? "The exchange" : "The chebyshev family",
         " needs quadrilaterals or hexahedra, and the mesh has whole simplices. Cut them, with "
         "steklov::convert_mesh() or with Mesh/Simplices = cut.");
  for (const auto *inner : {&settings.inner_boundaries, &settings.inner_faces})
    if (!inner->empty() && inner->rbegin()->first >= triangulation.n_raw_faces())
      fail("Settings::inner_", inner == &settings.inner_faces ? "faces" : "boundaries",
           " names the face ", inner->rbegin()->first, ", which the mesh lacks.");
  if (settings.axis && (dim != 2 || *settings.axis > 1))
    fail("An axis of revolution is for a 2D mesh, and is the x axis (0) or the y axis (1).");
}

/// Whether a boundary face lies on the axis of revolution. `face` is deal.II's number.
template <int dim>
bool lies_on_axis(const AnyCell<dim> &cell, const unsigned face, const Settings<dim> &settings) {
  if (!settings.axis)
    return false;
  constexpr double rounding = 1e-9;
  const auto own = cell->face(face);
  std::array points{own->vertex(0), own->vertex(1), own->center(dim == 2)};
  for (dealii::Point<dim> &x : points)
    x = settings.map ? settings.map(x) : x;
  return std::all_of(points.begin(), points.end(), [&](const dealii::Point<dim> &x) {
    return std::abs(x[1 - *settings.axis]) < rounding * points[0].distance(points[1]);
  });
}

template <int dim>
void add_leaf(const typename TriangulationCells<dim>::Cell &cell, const Settings<dim> &settings,
              const InnerFaces<dim> &inner, LeafMesh &mesh) {
  LeafTopology &leaf = mesh.topology.emplace_back();
  FaceSet &outer = mesh.outer_faces.emplace_back();
  leaf.p = settings.nodes_of_cell ? settings.nodes_of_cell(cell) : settings.nodes;
  const unsigned most = mesh.has_simplices ? max_simplex_nodes(dim) : max_nodes;
  if (leaf.p < min_nodes || leaf.p > most)
    fail("The number of nodes per direction, p = ", leaf.p, ", is out of range: it must be from ",
         min_nodes, " to ", most,
         mesh.has_simplices ? " in a whole simplex, or the mesh must be cut." : ".");
  leaf.material_id = cell->material_id();
  leaf.center = to_vec3(cell->center());
  for (const unsigned face : mesh.faces().list()) {
    Side &side = leaf.sides[face] =
        (mesh.has_simplices ? find_simplex_side<dim> : find_side<dim>)(cell, face, settings);
    const unsigned own = mesh.has_simplices ? cell_face<dim>(cell, face) : face;
    if (cell->at_boundary(own))
      outer.insert(face);
    if (side.at_boundary && lies_on_axis<dim>(cell, own, settings))
      mesh.ids_on_axis.insert(std::exchange(side.boundary_id, axis_id));
    else if (outer.contains(face) || side.at_boundary)
      (side.at_boundary ? mesh.boundary_ids : mesh.periodic_ids).insert(side.boundary_id);
    else if (inner.mark(cell, own, side); side.facing != 0)
      mesh.inner_ids.insert(side.boundary_id);
  }
}

template <int dim>
LeafMesh find_leaves(const dealii::Triangulation<dim> &triangulation,
                     const Settings<dim> &settings) {
  LeafMesh mesh;
  mesh.dim = dim;
  mesh.communicator = Communicator(communicator_of(triangulation));
  mesh.has_simplices = mesh.communicator.any(has_only_simplices(triangulation));
  mesh.communicator.together([&] {
    check_supported(triangulation, settings);
    mesh.user_mesh = std::make_shared<TriangulationCells<dim>>(triangulation);
    const InnerFaces<dim> inner(triangulation, settings);
    for (const auto &cell : TriangulationCells<dim>::of(mesh).cells)
      add_leaf<dim>(cell, settings, inner, mesh);
  });
  for (std::set<unsigned> *ids :
       {&mesh.boundary_ids, &mesh.periodic_ids, &mesh.inner_ids, &mesh.ids_on_axis})
    for (const unsigned id : mesh.communicator.all_gather(std::vector(ids->begin(), ids->end())))
      ids->insert(id);
  for (const unsigned id : std::exchange(mesh.ids_on_axis, {}))
    if (mesh.boundary_ids.insert(id).second)
      mesh.ids_on_axis.insert(id);
  for (const unsigned id : mesh.inner_ids)
    if (mesh.boundary_ids.count(id) > 0)
      fail("Settings::inner_faces uses the id ", id, ", which a boundary has too.");
  if (settings.axis)
    mesh.radial = 1 - *settings.axis;
  return mesh;
}

} // namespace

template <int dim>
TriangulationCells<dim>::TriangulationCells(const dealii::Triangulation<dim> &triangulation)
    : MeshWatch<dim>(triangulation),
      leaf_by_active_index(triangulation.n_active_cells(), not_a_leaf) {
  for (const Cell &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned()) {
      leaf_by_active_index[cell->active_cell_index()] = cells.size();
      cells.push_back(cell);
    }
}

template <int dim>
std::size_t TriangulationCells<dim>::leaf_of(const Cell &cell) const {
  const unsigned leaf = leaf_by_active_index[cell->active_cell_index()];
  if (leaf == not_a_leaf)
    fail("The cell belongs to another MPI rank.");
  return leaf;
}

template <int dim>
Setup make_setup(const dealii::Triangulation<dim> &triangulation, const Settings<dim> &settings,
                 const bool keeps_nodes) {
  Stopwatch watch;
  Setup setup(find_leaves(triangulation, settings));
  if (!keeps_nodes)
    setup.leaves.communicator.together([&] { raise_simplex_nodes(setup.leaves, settings); });
  setup.shaper = [&settings](LeafMesh &mesh) { return shape_leaves(mesh, settings, true); };
  setup.richer_shaper = [&settings](LeafMesh &mesh) { return shape_leaves(mesh, settings, false); };
  setup.seconds = watch.lap();
  setup.family = settings.family;
  setup.method = settings.method;
  setup.estimate = settings.estimate;
  setup.memory_gb = settings.memory_gb;
  setup.warning = settings.warning;
  setup.options.device = settings.device;
  setup.options.estimates = settings.estimate != Estimate::never;
  setup.options.tolerance = settings.tolerance;
  setup.options.n_solves = double(std::max<std::size_t>(settings.expected_loads, 1));
  if (settings.tuning)
    setup.options.tuning = *settings.tuning;
  if (settings.progress && setup.leaves.communicator.rank() == 0)
    setup.options.progress = std::cref(settings.progress);
  if (settings.iteration_progress && setup.leaves.communicator.rank() == 0)
    setup.options.iteration_progress = settings.iteration_progress;
  return setup;
}

STEKLOV_CLASS_FOR_DIMENSIONS(TriangulationCells);
STEKLOV_FOR_DIMENSIONS(make_setup);

} // namespace steklov::internal
