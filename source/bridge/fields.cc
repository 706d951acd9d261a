#include "bridge/fields.h"

namespace steklov::internal {
namespace {

template <int dim, typename Number>
void add_surface(const SurfaceSource<dim, Number> &surface, const LeafMesh &mesh,
                 LoadData<Number> &load) {
  const Sampler<Number> value = to_sampler<Number>(surface.value, "surface source");
  if (surface.ids.empty() == !surface.patch)
    fail("A surface source needs either ids or a patch.");
  if (surface.patch)
    load.patches.push_back(
        {[patch = surface.patch](const Vec3 &r) { return to_vec3(patch(to_point<dim - 1>(r))); },
         value});
  for (const unsigned id : surface.ids)
    if (mesh.inner_ids.count(id) == 0)
      fail("A surface source names the id ", id, ", which no face of Settings::inner_faces has.",
           mesh.boundary_ids.count(id) > 0 ? " On a boundary, give Neumann data instead." : "");
    else if (!load.boundary.emplace(id, value).second)
      fail("Two surface sources of one load have the id ", id, ". Give their sum as one.");
}

} // namespace

template <int dim>
SiteBatch<dim> sites_of(const SamplePoints &points) {
  const LeafMesh &mesh = points.mesh;
  const LeafGeometry &geometry = mesh.geometry[points.leaf];
  SiteBatch<dim> sites;
  sites.points = points_of<dim>(geometry, points.grid);
  sites.time = points.time;
  sites.material = mesh.topology[points.leaf].material_id;
  sites.in_layer = mesh.in_layer[points.leaf];
  sites.place = {&geometry, points.grid, points.mean};
  if (!mesh.user_mesh->has_changed())
    sites.cell = TriangulationCells<dim>::of(mesh).cells[points.leaf];
  if (points.normal)
    sites.normals.assign(sites.points.size(), to_point<dim>(*points.normal));
  if (!points.face)
    return sites;
  const Side &side = mesh.topology[points.leaf].sides[*points.face];
  sites.boundary = side.boundary_id;
  for (const Metric &metric : geometry.metrics(points.grid)) {
    const dealii::Tensor<1, dim> normal = to_point<dim>(metric.area_normal(*points.face));
    sites.normals.push_back(normal / (side.facing < 0 ? -normal.norm() : normal.norm()));
  }
  return sites;
}

void explain_missing_point(const dealii::ExceptionBase &error, const char *name) {
  if (std::string(error.get_exc_name()).find("ExcPointNot") == std::string::npos)
    throw;
  fail("The ", name,
       " comes from an FEFieldFunction, or the like, that found no cell for a point. The "
       "likely cause is its mapping: Steklov's cells follow the manifolds, and reach beyond "
       "straight-sided ones. Give it a MappingQ of high degree, or use steklov::as_field() on "
       "the same triangulation. On several ranks, it knows only the rank's own cells.");
}

template <int dim, typename Number>
Equation<Number> to_equation(const Operator<dim, Number> &op) {
  Equation<Number> equation;
  equation.diffusion = to_sampler<Number>(op.diffusion, "diffusion coefficient a");
  equation.convection = to_sampler<Number>(op.convection, "convection b");
  equation.reaction = to_sampler<Number>(op.reaction, "reaction coefficient c");
  equation.neumann = op.neumann;
  for (const auto &[id, alpha] : op.robin)
    equation.robin[id] = to_sampler<Number>(alpha, "Robin coefficient");
  equation.bloch = to_vec3(op.bloch);
  equation.azimuthal_order = op.azimuthal_order;
  equation.ports = op.ports;
  const auto &layers = op.diffusion.parts().layers;
  for (const auto &layer : layers.empty() ? op.reaction.parts().layers : layers)
    equation.layers.push_back(*layer);
  return equation;
}

template <int dim, typename Number>
LoadData<Number> to_load(const Load<dim, Number> &load, const LeafMesh &mesh,
                         const std::set<unsigned> &flux_ids) {
  LoadData<Number> data;
  data.source = to_sampler<Number>(load.source, "source f");
  data.flux = to_sampler<Number>(load.flux, "source's flux F");
  const auto *by_id = load.boundary.map();
  if (by_id)
    for (const auto &entry : *by_id)
      mesh.check_boundary_id(entry.first, "The map of boundary data");
  for (const unsigned id : mesh.boundary_ids) {
    if (mesh.ids_on_axis.count(id) > 0 || (mesh.ports && mesh.ports->has(id)))
      continue;
    if (by_id && !by_id->count(id))
      fail("The map of boundary data has nothing for boundary id ", id, ". ",
           flux_ids.count(id) ? "Give it 0 if its condition is homogeneous."
                              : "Unlike in a weak form, no condition holds by itself: for the "
                                "natural one, add the id to op.neumann and give it 0.");
    if (auto field = to_sampler<Number>(load.boundary.on(id), "boundary value"); !field.is_zero())
      data.boundary[id] = std::move(field);
  }
  for (const auto &[position, amplitude] : load.points)
    data.points.push_back({to_vec3(position), amplitude});
  if (load.incident)
    data.waves = {{to_vec3(load.incident->direction), load.incident->wavenumber}};
  for (const SurfaceSource<dim, Number> &surface : load.surfaces)
    add_surface(surface, mesh, data);
  if (load.port_mode) {
    data.entering.resize(mesh.port_modes().size());
    if (*load.port_mode >= data.entering.size())
      fail("A load sends in port mode ", *load.port_mode, " (counted from 0), but ",
           data.entering.size(), " modes propagate.");
    data.entering[*load.port_mode] = 1;
  }
  return data;
}

STEKLOV_FOR_DIMENSIONS(sites_of);

STEKLOV_FOR_BOTH(to_equation);
STEKLOV_FOR_BOTH(to_load);

} // namespace steklov::internal
