#pragma once

#include "base/threads.h"
#include "checks/growth_monitor.h"
#include "drivers/discretization.h"
#include "solver/sampling.h"

namespace steklov::internal {

/// Adds `factor` times `x` to `sum`.
template <typename Number>
void add(LeafVectors<Number> &sum, const double factor, const LeafVectors<Number> &x) {
  sum.resize(x.size());
  for (std::size_t leaf = 0; leaf < x.size() && factor != 0; ++leaf) {
    sum[leaf].resize(std::max(sum[leaf].size(), x[leaf].size()));
    for (std::size_t i = 0; i < x[leaf].size(); ++i)
      sum[leaf][i] += factor * x[leaf][i];
  }
}

/// A right-hand side at the nodes where the solver reads it. A time step's stages combine these,
/// with no interpolation.
template <int dim, typename Number>
struct NodalLoad {
  using Discrete = Discretization<dim, Number>;

  /// Collective. `given` must have passed Discretization::check. The monitor is told of the data.
  static NodalLoad sample(const Discrete &discrete, const Load<dim, Number> &given,
                          const double time, GrowthMonitor &monitor) {
    const LeafMesh<dim> &mesh = *discrete.mesh;
    NodalLoad load{LeafVectors<Number>(mesh.size()), LeafVectors<Number>(mesh.size())};
    LeafVectors<Number> data(mesh.size());
    const auto sample_leaf = [&](const std::size_t leaf) {
      const TensorLeaf<Number> &op = *(*discrete.operators)[leaf];
      load.source[leaf].resize(has_source(given) ? op.reference->n_inner() : 0);
      data[leaf] = load.boundary[leaf] = std::vector<Number>(op.reference->n_boundary());
      sample_load(mesh, leaf, op, discrete.open[leaf], given, time, load.source[leaf].data(),
                  load.boundary[leaf].data(), data[leaf].data());
    };
    mesh.communicator.together([&] {
      FieldAccess::set_time(given.source, time);
      FieldAccess::set_time(given.flux, time);
      for (const auto id : mesh.boundary_ids)
        FieldAccess::set_time(given.boundary.on(id), time);
      parallel_for(mesh.size(), sample_leaf);
    });
    monitor.allow_for(load.source, data);
    return load;
  }

  /// Collective.
  std::shared_ptr<SolutionData<dim, Number>> solve(const Discrete &discrete) const {
    NodalLoads<Number> loads;
    loads.fill = [&](const std::size_t leaf, std::size_t, Number *inner, Number *on_faces) {
      std::copy(source[leaf].begin(), source[leaf].end(), inner);
      std::copy(boundary[leaf].begin(), boundary[leaf].end(), on_faces);
    };
    return discrete.solve_nodal(loads).front().data;
  }

  LeafVectors<Number> source;   ///< Inner vectors.
  LeafVectors<Number> boundary; ///< Boundary vectors.
};

} // namespace steklov::internal
