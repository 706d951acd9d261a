#pragma once

#include "drivers/load_plan.h"

namespace steklov::internal {

/// Adds the patch that subtracts a point source's field, if the medium around it is uniform.
/// `home` is its leaf, on one rank. Collective.
template <int dim, typename Number>
bool add_patch(const Discretization<dim, Number> &discrete, const Vec3 &position,
               std::optional<std::size_t> home, Complex amplitude, LoadPlan &plan);

/// This rank's leaves that a source without a patch makes rough.
template <int dim, typename Number>
std::vector<std::size_t> leaves_beside(const Discretization<dim, Number> &discrete,
                                       const Vec3 &position);

/// From the nearest pole; never too large by much.
double distance_to_face(const LeafGeometry &geometry, unsigned face, const ClosedForm &form);

} // namespace steklov::internal
