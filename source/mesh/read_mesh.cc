#include "base/compatibility.h"
#include "geometry/simplex_bender.h"
#include "mesh/mesh_input.h"
#include "mesh/triangulation/triangulate.h"
#include "support/points.h"
#include "support/resources.h"

#include <deal.II/distributed/tria_base.h>

namespace steklov {
namespace internal {
namespace {

template <int dim>
void require_empty(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() > 0)
    fail("A mesh can be read or converted only into an empty triangulation.");
}

template <int dim>
CellOptions cell_options(const MeshOptions<dim> &given, const Communicator &communicator) {
  CellOptions options;
  for (const auto &faces : given.round)
    options.round.push_back(
        {faces.group, to_vec3(faces.centre), to_vec3(faces.axis), faces.context});
  options.check_size = [&given](const double n_cells) {
    if (given.check_size)
      given.check_size(n_cells);
    require_memory(concat("a mesh of ", n_cells, " cells"), n_cells * bytes_a_cell);
  };
  if (given.progress && communicator.rank() == 0)
    options.progress = given.progress;
  options.degree = SimplexBender::degree_for(dim, raised_nodes(dim, given.nodes));
  return options;
}

/// What may become of simplices in this triangulation.
template <int dim>
Simplices allowed(const MeshOptions<dim> &options,
                  const dealii::Triangulation<dim> &triangulation) {
  if (dynamic_cast<const dealii::parallel::DistributedTriangulationBase<dim> *>(&triangulation)) {
    if (options.simplices == Simplices::whole)
      fail("A distributed triangulation cannot hold whole simplices. Use a shared one.");
    return Simplices::cut;
  }
  // Beyond this, the highest degree of a curved tetrahedron is less accurate than the cut.
  const bool too_many_nodes = options.nodes > (dim == 2 ? max_simplex_nodes(dim) : 13);
  return options.simplices == Simplices::automatic && too_many_nodes ? Simplices::cut
                                                                     : options.simplices;
}

template <int dim>
MeshFile finish(dealii::Triangulation<dim> &triangulation, const CubeMesh &mesh,
                const MeshOptions<dim> &options) {
  const Communicator communicator(communicator_of(triangulation));
  communicator.together([&] {
    if (!options.save.empty() && communicator.rank() == 0)
      save_mesh(mesh, options.save);
  });
  return triangulate(triangulation, mesh);
}

} // namespace
} // namespace internal

MeshSource::MeshSource(const std::string &path, const double size, MPI_Comm communicator)
    : input(std::make_unique<internal::MeshInput>(path, size,
                                                  internal::Communicator(communicator))) {}

MeshSource::MeshSource(MeshSource &&) noexcept = default;
MeshSource &MeshSource::operator=(MeshSource &&) noexcept = default;
MeshSource::~MeshSource() = default;

unsigned MeshSource::dimension() const {
  return data().mesh->dim;
}

bool MeshSource::has_only_simplices() const {
  return data().mesh->has_only_simplices();
}

const MeshFile &MeshSource::groups() const {
  return data().mesh->file;
}

internal::MeshInput &MeshSource::data() const {
  if (!input)
    internal::fail("This MeshSource has been moved from, or used up by read_mesh().");
  return *input;
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, MeshSource source,
                   const MeshOptions<dim> &options) {
  using namespace internal;
  require_empty(triangulation);
  if (options.size != 0)
    fail("A MeshSource is meshed already, so give the cell size to its constructor.");
  source.data().require_dimension(dim);
  const Communicator communicator(communicator_of(triangulation));
  return finish(
      triangulation,
      source.data().cut(allowed(options, triangulation), cell_options(options, communicator)),
      options);
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path,
                   const MeshOptions<dim> &options) {
  internal::require_empty(triangulation);
  MeshOptions<dim> rest = options;
  rest.size = 0;
  return read_mesh(triangulation,
                   MeshSource(path, options.size, internal::communicator_of(triangulation)), rest);
}

template <int dim>
MeshFile convert_mesh(dealii::Triangulation<dim> &triangulation,
                      const dealii::Triangulation<dim> &simplices,
                      const MeshOptions<dim> &options) {
  using namespace internal;
  require_empty(triangulation);
  if (options.size != 0)
    fail("MeshOptions::size is for a geometry. A converted mesh keeps the size of its cells.");
  std::optional<CubeMesh> mesh;
  const Communicator communicator(communicator_of(triangulation));
  with_context("Cannot convert the mesh: ", [&] {
    communicator.together([&] {
      mesh = make_cubes(CheckedMesh(listing_of(simplices)), allowed(options, triangulation),
                        cell_options(options, communicator));
    });
  });
  return finish(triangulation, *mesh, options);
}

template MeshFile read_mesh(dealii::Triangulation<2> &, MeshSource, const MeshOptions<2> &);
template MeshFile read_mesh(dealii::Triangulation<3> &, MeshSource, const MeshOptions<3> &);
template MeshFile read_mesh(dealii::Triangulation<2> &, const std::string &,
                            const MeshOptions<2> &);
template MeshFile read_mesh(dealii::Triangulation<3> &, const std::string &,
                            const MeshOptions<3> &);
STEKLOV_FOR_DIMENSIONS(convert_mesh);

} // namespace steklov
