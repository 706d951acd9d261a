#include "meshes.h"

#include "fields.h"

#include "command/run.h"
#include "support/resources.h"

#include <deal.II/base/bounding_box.h>
#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/p4est_wrappers.h>
#include <deal.II/grid/manifold.h>

#include <thread>

namespace steklov::python {
namespace {

/// Also does for several ranks what deal.II's MPI_InitFinalize would.
Communicator communicator_for(const std::optional<int> handle) {
  if (!handle)
    return {};
  const Communicator world(MPI_Comm_f2c(*handle));
  const unsigned share = std::thread::hardware_concurrency() / place_on_host(world).second;
  if (share < dealii::MultithreadInfo::n_threads())
    dealii::MultithreadInfo::set_thread_limit(std::max(share, 1U));
  if (p4est_package_id < 0)
    p4est_init(nullptr, SC_LP_SILENT);
  return world;
}

template <int dim>
GridArguments read_grid_of(const std::string &path, GridArguments grid) {
  typename DataGrid<dim>::Shape shape{};
  std::copy_n(grid.shape.begin(), dim, shape.begin());
  const DataGrid<dim> read(path, to_point<dim>(grid.first), to_point<dim>(grid.last), shape);
  std::for_each(read.warnings().begin(), read.warnings().end(), post_warning);
  shape = read.shape();
  std::copy(shape.begin(), shape.end(), grid.shape.begin());
  grid.real = read.values();
  return grid;
}

} // namespace

command::Value as_value(const std::string &text, const std::string &name) {
  return {trim(text), name, true,
          std::make_shared<command::Constants>(command::Constants{{"pi", M_PI}})};
}

OpenFile::OpenFile(const std::string &path, const double size,
                   const std::optional<int> communicator)
    : source(std::make_shared<MeshSource>(path, size, communicator_for(communicator).get())),
      dimension(source->dimension()), has_only_simplices(source->has_only_simplices()),
      groups(source->groups()) {}

template <int dim>
MeshOf<dim>::MeshOf(const MeshArguments &arguments, OpenFile *const source,
                    const ProblemArguments &medium)
    : world(communicator_for(arguments.communicator)) {
  dimension = dim;
  for (const std::string &text : arguments.map)
    map.emplace_back(as_value(text, "map"), command::Scope{dim});
  command::MeshDescription description;
  description.generator = as_value(arguments.generator, "Mesh.generate");
  description.arguments = as_value(arguments.generator_arguments, "Mesh.generate");

  MeshOptions<dim> options;
  for (const MeshArguments::Round &round : arguments.round)
    options.round.push_back(
        {round.group, to_point<dim>(round.centre), to_point<dim>(round.axis), "round: "});
  const double memory = world.available_memory() * world.size();
  options.check_size = [&](const double n_coarse) {
    const double n = n_coarse * std::exp2(double(dim) * arguments.refinements);
    require_memory(concat("a mesh of ", n, " cells"), least_memory(dim, n, min_nodes), memory);
  };
  const bool may_be_whole = source ? source->has_only_simplices : makes_simplices(description);
  if (may_be_whole || (source && arguments.simplices == Simplices::whole))
    options.simplices = arguments.simplices;
  options.nodes = arguments.nodes;
  options.progress = [](const double done) { post_progress("curves", done); };
  triangulation = command::empty_triangulation<dim>(world, options.simplices != Simplices::cut);

  if (source)
    file = read_mesh(*triangulation, std::move(*source->source), options);
  else if (!arguments.generator.empty())
    file = command::generate(*triangulation, description, options);
  else {
    OpenMesh<dim> box;
    std::copy_n(arguments.planes.begin(), dim, box.planes.begin());
    if (arguments.open_box)
      box = choose_cells(arguments, medium);
    options.check_size(box.n_cells());
    fill_box(box);
  }
  options.check_size(double(triangulation->n_global_active_cells()));

  for (const auto &face : triangulation->active_face_iterators())
    if (face->at_boundary())
      outer_ids.insert(face->boundary_id());
  for (const auto &[first, second] : arguments.periodic) {
    for (const unsigned id : boundary_ids({first, second}, "periodic"))
      outer_ids.erase(id);
    make_periodic(*triangulation, *find_group(file.boundaries, first),
                  *find_group(file.boundaries, second));
  }
  triangulation->refine_global(arguments.refinements);
  n_cells = triangulation->n_global_active_cells();
  has_simplices = !triangulation->all_reference_cells_are_hyper_cube();
}

template <int dim>
void MeshOf<dim>::fill_box(const OpenMesh<dim> &box) {
  box.make(*triangulation);
  const Names sides = dim == 2 ? Names{"left", "right", "bottom", "top"}
                               : Names{"left", "right", "front", "back", "bottom", "top"};
  for (unsigned id = 0; id < sides.size(); ++id)
    file.boundaries.push_back({id, sides[id], {id}});
  file.materials.push_back({0, "", {0}});
}

template <int dim>
OpenMesh<dim> MeshOf<dim>::choose_cells(const MeshArguments &arguments,
                                        const ProblemArguments &medium) {
  const MeshArguments::OpenBox &given = *arguments.open_box;
  const FieldMaker<dim, Complex> make(*this, false);
  const OpenBox<dim> box{to_point<dim>(given.lower), to_point<dim>(given.upper), given.wavenumber,
                         given.digits, arguments.nodes};
  OpenMesh<dim> chosen;
  world.together([&] { chosen = box.choose(make.medium(medium), make.scalar(given.source)); });
  nodes = chosen.nodes;
  tolerance = chosen.tolerance;
  layer = {chosen.layer.thickness,
           given.wavenumber,
           chosen.layer.reflection,
           given.lower,
           given.upper,
           {}};
  return chosen;
}

template <int dim>
std::pair<Vec3, Vec3> MeshOf<dim>::bounds() const {
  constexpr unsigned n_steps = 16; // Along each edge of the boundary.
  std::vector<dealii::Point<dim>> points;
  for (const auto &cell : triangulation->cell_iterators_on_level(0)) {
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
        points.push_back(face->center(true));
    for (const unsigned k : cell->line_indices())
      if (const auto line = cell->line(k); line->at_boundary())
        for (unsigned i = 0; i <= n_steps; ++i)
          points.push_back(line->get_manifold().get_intermediate_point(
              line->vertex(0), line->vertex(1), double(i) / n_steps));
  }
  for (dealii::Point<dim> &x : points)
    x = command::apply_map(map, x);
  const auto corners = dealii::BoundingBox<dim>(points).get_boundary_points();
  return {to_vec3(corners.first), to_vec3(corners.second)};
}

template <int dim>
std::set<unsigned> MeshOf<dim>::boundary_ids(const Names &groups,
                                             const std::string &argument) const {
  std::set<unsigned> ids;
  for (const std::string &group : groups)
    ids.merge(with_context(argument + ": ", [&] { return file.boundary_ids(group); }));
  return ids;
}

STEKLOV_CLASS_FOR_DIMENSIONS(MeshOf);

std::shared_ptr<AnyMesh> make_mesh(const MeshArguments &arguments, OpenFile *const file,
                                   const ProblemArguments &medium) {
  if (arguments.dim == 2)
    return std::make_shared<MeshOf<2>>(arguments, file, medium);
  return std::make_shared<MeshOf<3>>(arguments, file, medium);
}

GridArguments read_grid(const std::string &path, const unsigned dim,
                        GridArguments corners_and_shape) {
  return (dim == 2 ? read_grid_of<2> : read_grid_of<3>)(path, std::move(corners_and_shape));
}

std::pair<std::string, std::string> run_case(const std::string &path, const Names &settings,
                                             const bool is_dry,
                                             const std::optional<int> communicator) {
  const Communicator world = communicator_for(communicator);
  std::optional<command::Parameters> parameters;
  world.together([&] { parameters.emplace(path, settings); });
  command::Console console(post_progress, post_warning);
  std::string json;
  try {
    command::run(std::move(*parameters), true, is_dry, world, console, json);
  } catch (const Error &error) {
    if (json.empty())
      throw;
    return {world.first(json), error.what()};
  }
  return {world.first(json), ""};
}

} // namespace steklov::python
