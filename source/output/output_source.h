#pragma once

#include "bridge/triangulation.h"
#include "output/output.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <map>

namespace steklov::internal {

/// The ends of the intervals `first` to `first + count - 1`, of `total` equal ones in [-1, 1].
inline std::vector<double> equispaced(const unsigned first, const unsigned count,
                                      const unsigned total) {
  std::vector<double> points(count + 1);
  for (unsigned i = 0; i <= count; ++i)
    points[i] = (2. * (first + i) - total) / total;
  return points;
}

/// Evaluates a solution on a DataOut's patches.
template <int dim>
class LeafPostprocessor : public dealii::DataPostprocessor<dim> {
public:
  /// Gives the values on a patch, from the patch's cell and the number of its points. Those are
  /// equispaced, so their number tells where they are.
  using Evaluate = std::function<std::vector<Complex>(
      const typename TriangulationCells<dim>::Cell &, std::size_t)>;

  LeafPostprocessor(const OutputField &field, const std::string &name, Evaluate evaluate)
      : names(field.part_names(name)), evaluate(std::move(evaluate)) {}

  std::vector<std::string> get_names() const override { return names; }
  dealii::UpdateFlags get_needed_update_flags() const override { return dealii::update_values; }

  void evaluate_scalar_field(const dealii::DataPostprocessorInputs::Scalar<dim> &inputs,
                             std::vector<dealii::Vector<double>> &outputs) const override {
    const auto values = evaluate(inputs.template get_cell<dim>(), outputs.size());
    for (std::size_t i = 0; i < outputs.size(); ++i)
      for (unsigned part = 0; part < names.size(); ++part)
        outputs[i][part] = OutputField::part_of(values[i], part);
  }

private:
  std::vector<std::string> names;
  Evaluate evaluate;
};

/**
 * What a DataOut refers to. A finite element of degree p-1 would cost it O(p^(2 dim)) a cell, so it
 * gets a dummy field of one value a cell, and postprocessors that evaluate the leaves.
 */
template <int dim>
struct DataOutSource {
  DataOutSource(const dealii::Triangulation<dim> &triangulation, MPI_Comm communicator)
      : dofs(triangulation) {
    if (triangulation.all_reference_cells_are_hyper_cube())
      dofs.distribute_dofs(dealii::FE_DGQ<dim>(0));
    else
      dofs.distribute_dofs(dealii::FE_SimplexDGP<dim>(1));
    zeros.reinit(dofs.locally_owned_dofs(), communicator);
  }

  dealii::DoFHandler<dim> dofs;
  dealii::LinearAlgebra::distributed::Vector<double> zeros;
  mutable std::mutex mutex;
  mutable std::map<std::string, std::unique_ptr<dealii::DataPostprocessor<dim>>> by_name;
};

} // namespace steklov::internal
