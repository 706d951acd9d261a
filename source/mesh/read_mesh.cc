#include "base/compatibility.h"
#include "geometry/leaf_mesh.h"
#include "mesh/mesh_source.h"
#include "mesh/triangulation/triangulate.h"
#include "support/resources.h"

namespace steklov {
namespace {

using namespace internal;

template <int dim>
void require_empty(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() > 0)
    fail("A mesh can be read or converted only into an empty triangulation.");
}

void check_room(const double n_cells) {
  require_memory(concat("a mesh of ", n_cells, " cells"), n_cells * bytes_a_cell);
}

MeshGroup group_of(const Groups &groups, const std::string &name, const std::string &kind) try {
  return require_group(groups, name, kind);
} catch (const Error &error) {
  fail("Unknown group: ", error.what());
}

} // namespace

std::set<dealii::types::material_id> MeshFile::material_ids(const std::string &group) const {
  return group_of(materials, group, "material").ids;
}

std::set<dealii::types::boundary_id> MeshFile::boundary_ids(const std::string &group) const {
  return group_of(boundaries, group, "boundary").ids;
}

std::map<unsigned, dealii::types::boundary_id>
MeshFile::inner_boundaries(const std::vector<std::string> &groups) const {
  std::set<unsigned> ids;
  for (const std::string &name : groups) {
    MeshGroup group = group_of(boundaries, name, "boundary");
    if (!group.is_inner)
      fail("The group ", label_of(group), " is no inner boundary: it has faces at the outer one.");
    ids.merge(group.ids);
  }
  std::map<unsigned, dealii::types::boundary_id> faces;
  std::copy_if(inner_ids.begin(), inner_ids.end(), std::inserter(faces, faces.end()),
               [&](const auto &face) { return ids.count(face.second) != 0; });
  return faces;
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path,
                   const MeshOptions<dim> &options) {
  require_empty(triangulation);
  MeshSource source(path, options.size, Communicator(communicator_of(triangulation)));
  source.require_dimension(dim);
  std::vector<RoundFaces> round;
  for (const auto &faces : options.round)
    round.push_back({faces.group, to_vec3(faces.centre), to_vec3(faces.axis)});
  return triangulate(triangulation, source.cut(round, check_room));
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path) {
  return read_mesh(triangulation, path, MeshOptions<dim>());
}

template <int dim>
MeshFile convert_mesh(dealii::Triangulation<dim> &triangulation,
                      const dealii::Triangulation<dim> &simplices) {
  require_empty(triangulation);
  std::optional<CubeMesh> mesh;
  Communicator(communicator_of(triangulation)).together([&] {
    try {
      mesh.emplace(CheckedMesh(listing_of(simplices)), std::vector<RoundFaces>(), check_room);
      mesh->check_shapes();
    } catch (const TooLarge &) {
      throw;
    } catch (const Error &error) {
      fail("Cannot convert the mesh: ", error.what());
    }
  });
  return triangulate(triangulation, *mesh);
}

template <int dim>
void make_periodic(dealii::Triangulation<dim> &triangulation,
                   const dealii::types::boundary_id first,
                   const dealii::types::boundary_id second) {
  if (triangulation.n_levels() != 1 || first == second)
    fail("Periodicity needs an unrefined mesh, and two different boundary ids.");
  try {
    join_periodic_faces(triangulation, {first, "", {first}}, {second, "", {second}}, {});
  } catch (const Error &error) {
    fail("The mesh cannot be made periodic: ", error.what());
  }
}

#define STEKLOV_INSTANTIATE(dim)                                                                   \
  template MeshFile read_mesh(dealii::Triangulation<dim> &, const std::string &);                  \
  template MeshFile read_mesh(dealii::Triangulation<dim> &, const std::string &,                   \
                              const MeshOptions<dim> &);                                           \
  template MeshFile convert_mesh(dealii::Triangulation<dim> &,                                     \
                                 const dealii::Triangulation<dim> &);                              \
  template void make_periodic(dealii::Triangulation<dim> &, dealii::types::boundary_id,            \
                              dealii::types::boundary_id);
STEKLOV_INSTANTIATE(2)
STEKLOV_INSTANTIATE(3)
#undef STEKLOV_INSTANTIATE

} // namespace steklov
