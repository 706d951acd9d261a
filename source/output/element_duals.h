#pragma once

#include "adjoints/duals.h"

#include <steklov/finite_element.h>

namespace steklov::internal {

/// The transpose of write_vector(), on the leaves' nodes. Collective, as is the next.
template <int dim, typename Number>
LeafDuals<Number>
duals_of(const std::shared_ptr<const LeafMesh> &mesh, const dealii::DoFHandler<dim> &dof_handler,
         const dealii::IndexSet &stored, const std::function<Entry(DofIndex)> &get);

/// The transpose of read_vector().
template <int dim, typename Number>
void write_duals(const LeafDuals<Number> &duals, const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::IndexSet &stored, const Setter &set);

} // namespace steklov::internal
