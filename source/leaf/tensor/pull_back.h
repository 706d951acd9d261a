#pragma once

#include "geometry/leaf_geometry.h"
#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// The nodes at which a leaf samples the coefficients: its own, but with the two ends moved a
/// little inward, so that a coefficient that jumps at a face is read on the leaf's side.
const Basis &sampling_basis(const Basis &leaf_basis);

/// The coefficients in the physical coordinates, on the product of sampling_basis().
template <typename Number>
struct Coefficients {
  std::array<std::array<NodalField<Number>, 3>, 3> a;
  std::array<NodalField<Number>, 3> b;
  NodalField<Number> c;
  bool in_layer = false; ///< Whether a matched layer has stretched them.
};

/// The same coefficients on another grid.
template <typename Number>
Coefficients<Number> on_grid(Coefficients<Number> given, const GridEvaluator &evaluator) {
  const auto move = [&](NodalField<Number> &field) {
    if (!field.is_constant())
      field.values = evaluator.values(field.values.data());
  };
  for (unsigned m = 0; m < 3; ++m) {
    std::for_each(given.a[m].begin(), given.a[m].end(), move);
    move(given.b[m]);
  }
  move(given.c);
  return given;
}

/// Stores `values` as zero or as a constant if they are that to within `tolerance`.
template <typename Number>
NodalField<Number> compress(std::vector<Number> values, double tolerance = 0);

/// The largest magnitude in a field.
template <typename Number>
double largest(const NodalField<Number> &field) {
  return max_norm(field.values.size(), field.values.data());
}

/// Writes -div(a grad u) + b . grad u + c u in the leaf's reference coordinates. The strong form
/// comes from the chain rule, and so needs the derivatives of `a` and of the Jacobian.
template <typename Number>
TensorLeaf<Number> pull_back(const LeafGeometry &geometry, NodeFamily family,
                             Coefficients<Number> coefficients);

/// The same for either kind of leaf. A simplex ignores the `family`.
template <typename Number>
std::shared_ptr<Leaf<Number>> make_leaf(const LeafGeometry &geometry, NodeFamily family,
                                        Coefficients<Number> coefficients);

/// Let G_aa become G_aa + s `change`, with a real s at each inner node, for the axis a. This
/// returns the derivative, by each s, of the top mode's share of the energy of the grid vectors u
/// and v.
template <typename Number>
std::vector<Number> top_mode_derivative(const TensorLeaf<Number> &op, unsigned axis,
                                        const Number *u, const Number *v,
                                        const std::vector<Number> &change);

} // namespace steklov::internal
