#pragma once

#include "mesh/cells/cube_mesh.h"

#include <steklov/mesh.h>

namespace steklov::internal {

/// Fills an empty triangulation. Each curved cell gets a manifold of its own.
template <int dim>
MeshFile triangulate(dealii::Triangulation<dim> &triangulation, const CubeMesh &mesh);

/// The active cells, with the faces' manifolds as guides. It refers to the triangulation.
template <int dim>
MeshListing listing_of(const dealii::Triangulation<dim> &triangulation);

/// Makes the faces with the `first` ids periodic with those of the `second`: by a shift along one
/// axis if that is given, else by any rigid motion. Throws if there is none.
template <int dim>
void join_periodic_faces(dealii::Triangulation<dim> &triangulation, const MeshGroup &first,
                         const MeshGroup &second, std::optional<unsigned> direction);

} // namespace steklov::internal
