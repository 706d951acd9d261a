#include "base/compatibility.h"
#include "mesh/mesh_input.h"
#include "mesh/triangulation/triangulate.h"
#include "support/points.h"
#include "support/resources.h"

namespace steklov {
namespace internal {
namespace {

template <int dim>
void require_empty(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() > 0)
    fail("A mesh can be read or converted only into an empty triangulation.");
}

template <int dim>
std::vector<RoundFaces> round_faces_of(const MeshOptions<dim> &options) {
  std::vector<RoundFaces> round;
  for (const auto &faces : options.round)
    round.push_back({faces.group, to_vec3(faces.centre), to_vec3(faces.axis), faces.context});
  return round;
}

/// The user's check, if there is one, and then the check that the cells fit into the memory.
SizeCheck with_memory_check(const SizeCheck &check_size) {
  return [check_size](const double n_cells) {
    if (check_size)
      check_size(n_cells);
    require_memory(concat("a mesh of ", n_cells, " cells"), n_cells * bytes_a_cell);
  };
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
  return triangulate(triangulation, source.data().cut(round_faces_of(options),
                                                      with_memory_check(options.check_size)));
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path,
                   const MeshOptions<dim> &options) {
  internal::require_empty(triangulation);
  return read_mesh(triangulation,
                   MeshSource(path, options.size, internal::communicator_of(triangulation)),
                   {0, options.round, options.check_size});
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
  with_context("Cannot convert the mesh: ", [&] {
    Communicator(communicator_of(triangulation)).together([&] {
      mesh.emplace(CheckedMesh(listing_of(simplices)), round_faces_of(options),
                   with_memory_check(options.check_size));
      mesh->check_shapes();
    });
  });
  return triangulate(triangulation, *mesh);
}

template MeshFile read_mesh(dealii::Triangulation<2> &, MeshSource, const MeshOptions<2> &);
template MeshFile read_mesh(dealii::Triangulation<3> &, MeshSource, const MeshOptions<3> &);
template MeshFile read_mesh(dealii::Triangulation<2> &, const std::string &,
                            const MeshOptions<2> &);
template MeshFile read_mesh(dealii::Triangulation<3> &, const std::string &,
                            const MeshOptions<3> &);
STEKLOV_FOR_DIMENSIONS(convert_mesh);

} // namespace steklov
