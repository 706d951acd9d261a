#pragma once

#include "base/compatibility.h"
#include "output/scalar_element.h"

#include <steklov/finite_element.h>

#include <deal.II/base/partitioner.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>

#include <numeric>

namespace steklov::internal {

/// The scalar element of one component, and its shape functions' numbers in the whole element.
template <int dim>
std::pair<const dealii::FiniteElement<dim> *, std::vector<unsigned>>
find_component(const dealii::FiniteElement<dim> &fe, const unsigned component) {
  std::vector<unsigned> numbers(fe.n_dofs_per_cell());
  std::iota(numbers.begin(), numbers.end(), 0);
  if (fe.n_components() == 1)
    return {&fe, numbers};
  unsigned index = 0, offset = component; // The base element, and the place among its copies.
  for (const auto size =
           [&] { return fe.element_multiplicity(index) * fe.base_element(index).n_components(); };
       offset >= size(); ++index)
    offset -= size();
  const dealii::FiniteElement<dim> &base = fe.base_element(index);
  if (&base == &fe)
    fail("The component belongs to ", fe.get_name(), ", which is not made of scalar elements.");
  for (unsigned i = 0; i < fe.n_dofs_per_cell(); ++i)
    if (const auto [copy, number] = fe.system_to_base_index(i);
        copy == std::pair(index, offset / base.n_components()))
      numbers[number] = i;
  auto result = find_component(base, offset % base.n_components());
  for (unsigned &number : result.second)
    number = numbers[number];
  return result;
}

/// One component of a DoFHandler, on the cells that this rank owns. It has unknowns of its own, as
/// deal.II's ghosted vectors need each rank's to be consecutive.
template <int dim>
struct Space {
  struct CellDofs {
    unsigned element = 0;
    std::vector<DofIndex> indices, in_vector; ///< In this space, and in the DoFHandler.
  };

  Space(const dealii::DoFHandler<dim> &dof_handler, const unsigned component, const bool constrains)
      : cells(dof_handler.get_triangulation().n_active_cells()) {
    std::vector<std::vector<unsigned>> numbers;
    for (unsigned i = 0; i < dof_handler.get_fe_collection().size(); ++i) {
      const auto [element, own] = find_component(dof_handler.get_fe(i), component);
      collection.push_back(*element);
      elements.emplace_back(collection[i]);
      numbers.push_back(own);
    }
    dealii::DoFHandler<dim> scalar(dof_handler.get_triangulation());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        CellDofs &dofs = cells[cell->active_cell_index()];
        dofs.element = cell->active_fe_index();
        std::vector<DofIndex> all(cell->get_fe().n_dofs_per_cell());
        cell->get_dof_indices(all);
        for (const unsigned number : numbers[dofs.element])
          dofs.in_vector.push_back(all[number]);
      }
    for (const auto &cell : scalar.active_cell_iterators())
      if (cell->is_locally_owned() && collection.size() > 1)
        cell->set_active_fe_index(cells[cell->active_cell_index()].element);
    scalar.distribute_dofs(collection);
    for (const auto &cell : scalar.active_cell_iterators())
      if (CellDofs &dofs = cells[cell->active_cell_index()]; cell->is_locally_owned()) {
        dofs.indices.resize(dofs.in_vector.size());
        cell->get_dof_indices(dofs.indices);
      }

    const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(scalar);
    layout = std::make_shared<dealii::Utilities::MPI::Partitioner>(
        scalar.locally_owned_dofs(), relevant, communicator_of(scalar.get_triangulation()));
    reinit_constraints(constraints, scalar.locally_owned_dofs(), relevant);
    if (constrains)
      dealii::DoFTools::make_hanging_node_constraints(scalar, constraints);
    constraints.close();
  }

  /// Calls `visit(index, in_vector)` for each cell's unknowns that are in `wanted`.
  template <typename Visit>
  void for_unknowns(const dealii::IndexSet &wanted, const Visit &visit) const {
    for (const CellDofs &dofs : cells)
      for (std::size_t i = 0; i < dofs.indices.size(); ++i)
        if (wanted.is_element(dofs.in_vector[i]))
          visit(dofs.indices[i], dofs.in_vector[i]);
  }

  dealii::hp::FECollection<dim> collection;
  std::vector<ScalarElement<dim>> elements;
  std::vector<CellDofs> cells; ///< By active cell index.
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> layout;
  dealii::AffineConstraints<double> constraints;
};

} // namespace steklov::internal
