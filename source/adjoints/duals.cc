#include "adjoints/duals.h"

#include "data/averaging.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {

namespace {

/// A simplex's part of LeafDuals::density(), on its whole grid.
template <typename Number>
std::vector<Number> simplex_density(const LeafGeometry &geometry, const TensorGrid &grid,
                                    std::vector<Number> weights) {
  const std::vector<Metric> metrics = geometry.own_metrics(grid);
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] /= std::abs(metrics[i].determinant);
  const SimplexBasis &basis = SimplexBasis::get(geometry.dim(), geometry.degree() - 1);
  const Matrix<Number> values =
      SimplexEvaluator(basis, cell_grid(geometry.dim(), geometry.basis().nodes))
          .values(SimplexEvaluator(basis, grid).spread(as_row(weights.data(), weights.size())));
  return {values.data(), values.data() + values.size()};
}

} // namespace

template <typename Number>
LeafDuals<Number> LeafDuals<Number>::times(const Sampler<Number> &factor) const {
  LeafDuals result = *this;
  mesh->for_leaves([&](const std::size_t leaf) {
    const std::vector<Number> values = factor({*mesh, leaf, grid(leaf)});
    for (std::size_t i = 0; i < values.size(); ++i)
      result.weights[leaf][i] *= values[i];
  });
  return result;
}

template <typename Number>
Number LeafDuals<Number>::apply(const Sampler<Number> &field) const {
  Number sum = 0;
  for (const std::vector<Number> &terms : times(field).weights)
    sum = std::accumulate(terms.begin(), terms.end(), sum);
  return mesh->communicator.sum(sum);
}

// The density times the volume is the polynomial that has the same moments as the weights.
template <typename Number>
SolutionPointer<Number> LeafDuals<Number>::density() const {
  auto data = std::make_shared<SolutionData<Number>>();
  data->mesh = mesh;
  for (std::size_t leaf = 0; leaf < weights.size(); ++leaf) {
    const LeafGeometry &geometry = mesh->geometry[leaf];
    const std::vector<double> &nodes = bases[leaf]->nodes;
    if (geometry.simplex()) {
      data->values.push_back(simplex_density(geometry, grid(leaf), weights[leaf]));
      continue;
    }
    // In a body of revolution the volume vanishes on the axis, so only the inner nodes serve.
    const Basis &basis = geometry.radial_axis() ? Basis::gauss(geometry.p() - 2) : geometry.basis();
    const Matrix<double> moments =
        l2_projection(nodes, std::vector(nodes.size(), 1.), geometry.p() - 2, basis.nodes);
    std::vector<Number> values = contract(moments, weights[leaf].data(), mesh->dim);
    auto value = values.begin();
    for (const Metric &metric : geometry.metrics(cell_grid(mesh->dim, basis.nodes)))
      *value++ /= std::abs(metric.determinant);
    data->values.push_back(
        contract(basis.interpolation(geometry.basis().nodes), values.data(), mesh->dim));
  }
  return data;
}

template <typename Number>
std::vector<Number> LeafDuals<Number>::on(const GridData &data,
                                          const std::function<Number(double)> &slope) const {
  std::vector<Complex> sums(data.grid.values.size());
  mesh->communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh->size(); ++leaf) {
      std::vector<Complex> own(weights[leaf].begin(), weights[leaf].end());
      const auto averaging = Averaging::make(mesh->geometry[leaf], data.spacing, grid(leaf));
      if (averaging)
        own = averaging->apply_transposed(own);
      auto weight = own.begin();
      for (const Vec3 &x :
           mesh->geometry[leaf].point_list(averaging ? averaging->samples : grid(leaf)))
        data.spread(x, *weight++ * slope(data.value(x, mesh->in_layer[leaf])), sums);
    }
  });
  mesh->communicator.sum(sums.data(), sums.size());
  std::vector<Number> result(sums.size());
  std::transform(sums.begin(), sums.end(), result.begin(), from_complex<Number>);
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(LeafDuals);

} // namespace steklov::internal
