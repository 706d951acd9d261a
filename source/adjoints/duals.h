#pragma once

#include "data/grid_data.h"
#include "problem/sampler.h"
#include "solution/solution_data.h"
#include "solver/nodal_vector.h"

namespace steklov::internal {

/// A linear map from fields to numbers. In each leaf, it has a weight for each point of the product
/// of a basis's nodes. All calls are collective.
template <typename Number>
struct LeafDuals {
  TensorGrid grid(const std::size_t leaf) const { return cell_grid(mesh->dim, bases[leaf]->nodes); }

  /// The map that first multiplies a field by `factor`.
  LeafDuals times(const Sampler<Number> &factor) const;

  /// These three do the work of Derivative's operator(), density() and on().
  Number apply(const Sampler<Number> &field) const;
  SolutionPointer<Number> density() const;
  std::vector<Number> on(const GridData &data, const std::function<Number(double)> &slope) const;

  std::shared_ptr<const LeafMesh> mesh;
  std::vector<const Basis *> bases = {};
  LeafVectors<Number> weights = {};
};

} // namespace steklov::internal
