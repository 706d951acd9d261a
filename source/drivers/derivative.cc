#include <steklov/gradient.h>

#include "base/threads.h"
#include "data/averaging.h"
#include "data/grid_data.h"
#include "solution/duals.h"

#include <numeric>

namespace steklov {

using namespace internal;

namespace {

template <int dim, typename Number>
LeafDuals<dim, Number> times(LeafDuals<dim, Number> duals, const Field<dim, Number> &field) {
  duals.mesh->communicator.together([&] {
    parallel_for(duals.weights.size(), [&](const std::size_t leaf) {
      const auto values =
          sample_finite(field, duals.mesh->sites(leaf, duals.grid(leaf)), "The change");
      std::vector<Number> &weights = duals.weights[leaf];
      std::transform(weights.begin(), weights.end(), values.begin(), weights.begin(),
                     std::multiplies<>());
    });
  });
  return duals;
}

} // namespace

template <int dim, typename Number>
Number Derivative<dim, Number>::operator()(const Field<dim, Number> &change) const {
  Number sum = 0;
  for (const std::vector<Number> &terms : times(*state, change).weights)
    sum = std::accumulate(terms.begin(), terms.end(), sum);
  return state->mesh->communicator.sum(sum);
}

// Times the volume, it is the polynomial with the weights' moments.
template <int dim, typename Number>
Solution<dim, Number> Derivative<dim, Number>::density() const {
  const auto data = std::make_shared<SolutionData<dim, Number>>();
  data->mesh = state->mesh;
  for (std::size_t leaf = 0; leaf < state->weights.size(); ++leaf) {
    const LeafGeometry &geometry = state->mesh->geometry[leaf];
    const std::vector<double> &nodes = state->bases[leaf]->nodes;
    const Matrix<double> moments = l2_projection(nodes, std::vector(nodes.size(), 1.),
                                                 geometry.p() - 2, geometry.basis().nodes);
    auto value =
        data->values.emplace_back(contract(moments, state->weights[leaf].data(), dim)).begin();
    for (const Metric &metric : geometry.metrics(cell_grid(dim, geometry.basis().nodes)))
      *value++ /= std::abs(metric.determinant);
  }
  return Solution<dim, Number>(data);
}

template <int dim, typename Number>
std::vector<Number> Derivative<dim, Number>::on(const DataGrid<dim> &grid,
                                                const std::function<Number(double)> &slope) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const GridData &data = grid.data();
  std::vector<Complex> sums(grid.values().size());
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      std::vector<Complex> weights(state->weights[leaf].begin(), state->weights[leaf].end());
      const auto averaging = Averaging::make(mesh.geometry[leaf], data.spacing, state->grid(leaf));
      if (averaging)
        weights = averaging->apply_transposed(weights);
      auto weight = weights.begin();
      for (const auto &x :
           points_of<dim>(mesh.geometry[leaf], averaging ? averaging->samples : state->grid(leaf)))
        data.spread(to_vec3(x), *weight++ * slope(data.value(to_vec3(x), mesh.in_layer[leaf])),
                    sums);
    }
  });
  mesh.communicator.sum(sums.data(), sums.size());
  std::vector<Number> result(sums.size());
  std::transform(sums.begin(), sums.end(), result.begin(), from_complex<Number>);
  return result;
}

template <int dim, typename Number>
void Derivative<dim, Number>::write(const dealii::DoFHandler<dim> &dof_handler,
                                    const dealii::IndexSet &stored, const Field<dim, Number> &slope,
                                    const Setter &set) const {
  write_duals(times(*state, slope), dof_handler, stored, set);
}

#define INSTANTIATE(dim, Number) template class Derivative<dim, Number>;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
