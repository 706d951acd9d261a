#pragma once

#include "solution/solution_data.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>

#include <map>

namespace steklov::internal {

/// The names of the real fields that stand for a solution in an output file.
template <typename Number>
std::vector<std::string> output_names(const std::string &name) {
  if (name.empty())
    fail("The name of an output field must not be empty.");
  if (is_complex<Number>)
    return {name + "_real", name + "_imaginary", name + "_magnitude"};
  return {name};
}

/// The ends of the intervals `first` to `first + count - 1`, of `total` equal ones in [-1, 1].
inline std::vector<double> equispaced(const unsigned first, const unsigned count,
                                      const unsigned total) {
  std::vector<double> points(count + 1);
  for (unsigned i = 0; i <= count; ++i)
    points[i] = (2. * (first + i) - total) / total;
  return points;
}

/// The part of a leaf that one patch shows.
struct Tile {
  std::size_t leaf;
  TensorGrid grid;
};

/// Evaluates a solution on a DataOut's patches.
template <int dim, typename Number>
class LeafPostprocessor : public dealii::DataPostprocessor<dim> {
public:
  /// From a patch's cell and its intervals per direction.
  using FindTile = std::function<Tile(const typename LeafMesh<dim>::Cell &, unsigned)>;

  LeafPostprocessor(const SolutionData<dim, Number> &data, const std::string &name, FindTile find)
      : data(data), names(output_names<Number>(name)), find(std::move(find)) {}

  std::vector<std::string> get_names() const override { return names; }
  dealii::UpdateFlags get_needed_update_flags() const override { return dealii::update_values; }

  // A patch's points are an equispaced tensor grid, so their number tells where they are.
  void evaluate_scalar_field(const dealii::DataPostprocessorInputs::Scalar<dim> &inputs,
                             std::vector<dealii::Vector<double>> &outputs) const override {
    const auto intervals = unsigned(std::lround(std::pow(outputs.size(), 1. / dim))) - 1;
    const auto [leaf, grid] = find(inputs.template get_cell<dim>(), intervals);
    const auto values = data.values_on(leaf, grid);
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      outputs[i][0] = std::real(values[i]);
      if constexpr (is_complex<Number>) {
        outputs[i][1] = values[i].imag();
        outputs[i][2] = std::abs(values[i]);
      }
    }
  }

private:
  const SolutionData<dim, Number> &data;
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
