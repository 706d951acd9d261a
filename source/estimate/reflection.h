#pragma once

#include "stationary/problem_solver.h"

namespace steklov::internal {

/// The share of a load's source, or of its boundary data, that lies in a matched layer. The layer
/// does not stretch them, so they are about that wrong. The walls behind it do not count, as little
/// comes back from there. `source_size` is the integral of the source's magnitude. Collective.
template <typename Number>
double share_in_layer(const LeafMesh &mesh, const LoadData<Number> &load, double source_size);

/**
 * Finds the wave that the walls behind a matched layer reflect into the `plain` solver's
 * `solution`, and takes it from `richer`. Returns its root mean square outside the layer.
 * Collective.
 *
 * An outgoing wave A has the flux Z A, for some impedance Z. A Dirichlet wall doubles that flux, so
 * the wall's value should have been flux / (2 Z). The solution for the flux as boundary data has
 * the flux -Z times that, which gives both Z and the reflected wave. At a Neumann wall, values and
 * fluxes change places. One Z serves all walls: that of the waves that reach them, which are the
 * grazing ones.
 */
template <typename Number>
double remove_reflection(const ProblemSolver<Number> &plain, const SolutionData<Number> &solution,
                         SolutionData<Number> &richer, double roughness);

} // namespace steklov::internal
