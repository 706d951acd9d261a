#include "mesh/read_mesh.h"

#include "base/communicator.h"
#include "base/compatibility.h"

#include <deal.II/grid/grid_in.h>

namespace steklov {

template <int dim>
MeshFile internal::read_mesh(dealii::Triangulation<dim> &triangulation, const Path &path,
                             const SizeCheck &check_size) {
  if (triangulation.n_levels() > 0)
    fail("A mesh can be read only into an empty triangulation.");
  CleanMesh file;
  Communicator(communicator_of(triangulation)).together([&] {
    file = read_mesh_file(path, dim, check_size);
  });
  std::istringstream ucd(file.ucd);
  dealii::GridIn<dim>(triangulation).read_ucd(ucd);
  return {std::move(file.warnings)};
}

template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path) {
  return internal::read_mesh(triangulation, path, [](double) {});
}

template MeshFile internal::read_mesh(dealii::Triangulation<2> &, const Path &, const SizeCheck &);
template MeshFile internal::read_mesh(dealii::Triangulation<3> &, const Path &, const SizeCheck &);
template MeshFile read_mesh(dealii::Triangulation<2> &, const std::string &);
template MeshFile read_mesh(dealii::Triangulation<3> &, const std::string &);

} // namespace steklov
