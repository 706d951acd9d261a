#pragma once

#include "bridge/triangulation.h"
#include "output/output.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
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
  /// Gives a patch's tile, from the patch's cell and its intervals per direction.
  using FindTile = std::function<Tile(const typename TriangulationCells<dim>::Cell &, unsigned)>;

  LeafPostprocessor(const OutputField &field, const std::string &name, FindTile find)
      : field(field), names(field.part_names(name)), find(std::move(find)) {}

  std::vector<std::string> get_names() const override { return names; }
  dealii::UpdateFlags get_needed_update_flags() const override { return dealii::update_values; }

  // A patch's points are an equispaced tensor grid, so their number tells where they are.
  void evaluate_scalar_field(const dealii::DataPostprocessorInputs::Scalar<dim> &inputs,
                             std::vector<dealii::Vector<double>> &outputs) const override {
    const auto intervals = unsigned(std::lround(std::pow(outputs.size(), 1. / dim))) - 1;
    const auto [leaf, grid] = find(inputs.template get_cell<dim>(), intervals);
    const auto values = field.values(leaf, grid);
    for (std::size_t i = 0; i < outputs.size(); ++i)
      for (unsigned part = 0; part < field.n_parts; ++part)
        outputs[i][part] = OutputField::part_of(values[i], part);
  }

private:
  OutputField field;
  std::vector<std::string> names;
  FindTile find;
};

/**
 * What a DataOut refers to. A finite element of degree p-1 would cost it O(p^(2 dim)) a cell, so it
 * gets a dummy field of one value a cell, and postprocessors that evaluate the leaves.
 */
template <int dim>
struct DataOutSource {
  DataOutSource(const dealii::Triangulation<dim> &triangulation, MPI_Comm communicator)
      : dofs(triangulation) {
    dofs.distribute_dofs(dealii::FE_DGQ<dim>(0));
    zeros.reinit(dofs.locally_owned_dofs(), communicator);
  }

  dealii::DoFHandler<dim> dofs;
  dealii::LinearAlgebra::distributed::Vector<double> zeros;
  mutable std::mutex mutex;
  mutable std::map<std::string, std::unique_ptr<dealii::DataPostprocessor<dim>>> by_name;
};

} // namespace steklov::internal
