#pragma once

// Everything that differs between deal.II 9.4 and 9.8.

#include <deal.II/base/config.h>
#include <deal.II/base/geometry_info.h>
#include <deal.II/grid/tria.h>

namespace steklov::internal {

template <int dim>
MPI_Comm communicator_of(const dealii::Triangulation<dim> &triangulation) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return triangulation.get_mpi_communicator();
#else
  return triangulation.get_communicator();
#endif
}

/// The vertex of a periodic face's partner that is its own vertex `i`. `orientation` is from
/// `Triangulation::get_periodic_face_map()`.
template <int dim, typename Orientation>
unsigned periodic_partner_vertex(const unsigned i, const Orientation &orientation) {
#if DEAL_II_VERSION_GTE(9, 6, 0)
  const auto inverse =
      dealii::ReferenceCells::get_hypercube<dim - 1>().get_inverse_combined_orientation(
          orientation);
  return dealii::ReferenceCells::get_hypercube<dim>().standard_to_real_face_vertex(i, 0, inverse);
#else
  if (dim == 2)
    return orientation[1] ? 1 - i : i;
  return dealii::GeometryInfo<3>::real_to_standard_face_vertex(i, orientation[0], orientation[1],
                                                               orientation[2]);
#endif
}

/// All values that such an orientation may have.
template <int dim>
std::vector<unsigned> periodic_orientations() {
  if (dim == 3)
    return {0, 1, 2, 3, 4, 5, 6, 7};
  return {1, DEAL_II_VERSION_GTE(9, 6, 0) ? 0U : 3U};
}

/// The centre of a `SphericalManifold` or a `PolarManifold`.
template <typename Manifold>
auto center_of(const Manifold &manifold) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return manifold.get_center();
#else
  return manifold.center;
#endif
}

/// Empties an `AffineConstraints` object, and tells it this rank's unknowns.
template <typename Constraints, typename IndexSet>
void reinit_constraints(Constraints &constraints, [[maybe_unused]] const IndexSet &owned,
                        const IndexSet &relevant) {
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
}

} // namespace steklov::internal
