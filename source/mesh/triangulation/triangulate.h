#pragma once

// This folder converts between Steklov's meshes and deal.II's triangulations, and joins periodic
// faces. Its entry points are the two functions below, and the public make_periodic().

#include "mesh/cells/cube_mesh.h"

#include <steklov/mesh.h>

namespace steklov::internal {

/// Fills an empty triangulation. Each curved cell gets a manifold of its own.
template <int dim>
MeshFile triangulate(dealii::Triangulation<dim> &triangulation, const CubeMesh &mesh);

/// Lists the active cells, with the faces' manifolds as guides. The guides refer to the
/// triangulation, which must outlive them.
template <int dim>
MeshListing listing_of(const dealii::Triangulation<dim> &triangulation);

} // namespace steklov::internal
