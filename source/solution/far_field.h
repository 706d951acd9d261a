#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// The leaves that border on the matched layer from within, and their faces on it. Throws, naming
/// the `use`, if there is no layer. Collective.
template <int dim>
std::map<std::size_t, FaceSet> find_layer_rim(const LeafMesh<dim> &mesh, const char *use);

/// Throws unless the medium at such a face has this wavenumber. Returns the relative mismatch.
template <typename Number>
double check_wavenumber(const LeafGeometry &geometry, const LeafOperator<Number> &op, unsigned face,
                        double wavenumber);

} // namespace steklov::internal
