#pragma once

#include "base/threads.h"
#include "checks/fine_sampling.h"
#include "solution/solution_data.h"

#include <numeric>

namespace steklov::internal {

/// Integrates solutions against a weight that their own rule would miss, or whose jump it would
/// misplace. All calls are collective.
template <int dim, typename Number>
class FineIntegral {
public:
  /// It serves the solutions that have the leaves and the time of `model`.
  FineIntegral(const SolutionData<dim, Number> &model, Field<dim, Number> given)
      : weight(std::move(given)), time(model.time.value_or(0)) {
    const LeafMesh<dim> &mesh = *model.mesh;
    std::vector<Patch> cells;
    for (std::size_t leaf = 0; leaf < mesh.size() && !FieldAccess::constant(weight); ++leaf)
      cells.push_back({leaf, {}, mesh.topology[leaf].p, mesh.geometry[leaf].volume()});
    const auto sample = [&](const Patch &cell, const TensorGrid &grid) {
      return sample_field(weight, mesh.sites(cell.leaf, grid, time), "The weight");
    };
    FineSamples<Number> samples(mesh.communicator, dim, cells, sample, {1, true, false, true});
    rules = std::move(samples.rules);
    rules.resize(mesh.size());
    doubt = samples.doubt > 0 ? samples.doubt / samples.size : 0;
  }

  Number operator()(const SolutionData<dim, Number> &u) const {
    const LeafMesh<dim> &mesh = *u.mesh;
    std::vector<Number> sums(mesh.size());
    const auto add_leaf = [&](const std::size_t leaf) {
      const auto add = [&](const TensorGrid &grid, const std::vector<double> &shares) {
        const auto weights = sample_finite(weight, mesh.sites(leaf, grid, time), "The weight");
        const std::vector<Number> values = u.values_on(leaf, grid);
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
        for (std::size_t q = 0; q < shares.size(); ++q)
          sums[leaf] += shares[q] * std::abs(metrics[q].determinant) * weights[q] * values[q];
      };
      u.integrate(leaf, {}, add, rules[leaf]);
    };
    mesh.communicator.together([&] { parallel_for(mesh.size(), add_leaf); });
    return mesh.communicator.sum(std::accumulate(sums.begin(), sums.end(), Number(0)));
  }

  double doubt = 0; ///< By how much even these rules may miss, relative to the weight's size.

private:
  Field<dim, Number> weight;
  double time;
  std::vector<std::vector<GaussBox>> rules;
};

} // namespace steklov::internal
