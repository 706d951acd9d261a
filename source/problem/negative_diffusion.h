#pragma once

#include "problem/equation.h"

namespace steklov::internal {

/**
 * In a metal with no loss, a is negative. Such a problem is well posed unless the ratio of the two
 * values of a at the metal's surface is critical: -1 where the surface is smooth, and anything from
 * -(pi + t) / (pi - t) to its inverse where it turns by the angle t. This throws if a ratio is
 * critical, or if a is negative everywhere. Collective.
 */
template <typename Number>
void check_negative_diffusion(const LeafMesh &mesh, const Equation<Number> &equation,
                              const std::vector<char> &is_negative);

} // namespace steklov::internal
