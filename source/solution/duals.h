#pragma once

#include "solution/solution_data.h"

#include <steklov/finite_element.h>

namespace steklov::internal {

/// A linear map from fields to numbers: a weight for each point of a product of nodes in each leaf.
template <int dim, typename Number>
struct LeafDuals {
  TensorGrid grid(const std::size_t leaf) const { return cell_grid(dim, bases[leaf]->nodes); }

  std::shared_ptr<const LeafMesh<dim>> mesh;
  std::vector<const Basis *> bases = {};
  std::vector<std::vector<Number>> weights = {};
};

/// The transpose of write_vector(), on the leaves' nodes. Collective, as is the next.
template <int dim, typename Number>
LeafDuals<dim, Number> duals_of(const std::shared_ptr<const LeafMesh<dim>> &mesh,
                                const dealii::DoFHandler<dim> &dof_handler,
                                const dealii::IndexSet &stored,
                                const std::function<Entry(DofIndex)> &get);

/// The transpose of read_vector().
template <int dim, typename Number>
void write_duals(const LeafDuals<dim, Number> &duals, const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::IndexSet &stored, const Setter &set);

} // namespace steklov::internal
