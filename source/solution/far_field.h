#pragma once

#include "solution/solution_data.h"

#include <steklov/problem.h>

namespace steklov::internal {

/// The leaves that border on the matched layer from within, and their faces on it. Throws, naming
/// the `use`, if there is no layer. Collective.
template <int dim>
std::map<std::size_t, FaceSet> find_layer_rim(const LeafMesh<dim> &mesh, const char *use);

/// Collective.
template <int dim, typename Number>
Surroundings find_surroundings(const LeafMesh<dim> &mesh, const Operator<dim, Number> &op);

constexpr double slight_mismatch = 1e-6; ///< One that is not worth a word.

/// Throws unless they are uniform, with about this wavenumber. Returns the relative mismatch.
double check_wavenumber(const Surroundings &surroundings, double wavenumber);

} // namespace steklov::internal
