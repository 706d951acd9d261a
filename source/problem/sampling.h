#pragma once

// From the user's fields to a leaf's coefficients and nodal vectors.

#include "leaf/tensor/pull_back.h"
#include "problem/continuation.h"
#include "problem/equation.h"
#include "solver/nodal_vector.h"

namespace steklov::internal {

/// The coefficients of a leaf, with the equation's shift and any layer's stretch in them.
/// `trend` gets what cannot be stretched.
template <typename Number>
Coefficients<Number> sample_coefficients(const LeafMesh &mesh, std::size_t leaf,
                                         const Equation<Number> &equation, LayerTrend &trend);

/// c with the equation's shift in it. Without a `trend`, the values are those at the real points
/// even in a layer.
template <typename Number>
NodalField<Number> sample_reaction(const SamplePoints &points, const Equation<Number> &equation,
                                   LayerTrend *trend);

/// A leaf's entry of LinearSystem::robin.
template <typename Number>
std::vector<Number> sample_robin(const LeafMesh &mesh, std::size_t leaf, const Leaf<Number> &op,
                                 const Equation<Number> &equation);

/// A factor of u, such as the mass, times det J of any layer's stretch.
template <typename Number>
std::vector<Number> sample_stretched(const Sampler<Number> &factor, const SamplePoints &points);

/// Fills in a leaf's part of a load's fields, as NodalLoads::fill does. `open` has the leaf's faces
/// that are not Dirichlet. Returns the boundary data as the user gave them, in a boundary vector,
/// or nothing if they are zero.
template <typename Number>
std::vector<Number> sample_load(const LeafMesh &mesh, std::size_t leaf, FaceSet open,
                                const LoadData<Number> &load, double time,
                                const NodalVector<Number> &nodal);

} // namespace steklov::internal
