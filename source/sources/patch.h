#pragma once

#include "sources/load_plan.h"

namespace steklov::internal {

/**
 * Sets a plan's `of_patches`, and adds the leaves that they cut to its rough ones. A patch acts as
 * spread point sources at the points of a quadrature rule that is as fine as the nodes around it.
 * So the work is linear in its area, and its field is accurate outside the leaves that it cuts.
 * Collective.
 */
template <typename Number>
void add_patches(const LeafMesh &mesh, const LoadData<Number> &load, LoadPlan &plan);

} // namespace steklov::internal
