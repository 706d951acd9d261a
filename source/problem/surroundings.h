#pragma once

#include "problem/equation.h"

namespace steklov::internal {

/// Samples the medium in the matched layers, and measures how uniform it is. Collective.
template <typename Number>
Surroundings find_surroundings(const LeafMesh &mesh, const Equation<Number> &equation);

/// Gives the layer its Layer::shear, if its medium is uniform and anisotropic and needs one. A
/// shear shifts points along the layer too, which a medium or a wall that varies there would not
/// survive. Collective.
template <typename Number>
void shear_layer(LeafMesh &mesh, const Equation<Number> &equation);

/// The faces of a leaf that end a matched layer, as against the walls that run through it.
FaceSet walls_behind_layer(const LeafMesh &mesh, std::size_t leaf);

} // namespace steklov::internal
