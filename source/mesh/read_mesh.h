#pragma once

#include "mesh/mesh_file.h"

#include <steklov/mesh.h>

namespace steklov::internal {

/// The public call, with a say in the mesh's size. Collective.
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const Path &path,
                   const SizeCheck &check_size);

} // namespace steklov::internal
