// This folder holds the waves that come from far away, and those that go there. Both pass through
// the inner faces of a matched layer. Start at far_field() below, or at incident_wave.h.

#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// Does the work of Solution::far_field(). Collective.
template <typename Number>
std::vector<Complex> far_field(const SolutionData<Number> &u, const std::vector<Vec3> &directions,
                               double wavenumber);

/// The leaves that the matched layer surrounds and touches, and their faces on it. Throws, naming
/// the `use`, if there is no layer. Collective.
std::map<std::size_t, FaceSet> find_layer_border(const LeafMesh &mesh, const char *use);

/// The boundary and periodic faces, outside the layers, that reach a layer with a whole edge or, in
/// 2D, with an end. Each is given as its leaf and its number.
std::vector<std::pair<std::size_t, unsigned>> sides_into_layer(const LeafMesh &mesh);

/// Throws unless the medium in the layer is uniform, and has about this wavenumber. Returns the
/// relative mismatch, or zero if that is too small for a warning.
double check_wavenumber(const Surroundings &surroundings, double wavenumber);

} // namespace steklov::internal
