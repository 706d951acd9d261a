#pragma once

#include "base/threads.h"
#include "checks/growth_monitor.h"
#include "drivers/discretization.h"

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

  /// Collective. `given` must have passed Discretization::check.
  static NodalLoad sample(const Discrete &discrete, const Load<dim, Number> &given,
                          const double time) {
    const LeafMesh<dim> &mesh = *discrete.mesh;
    NodalLoad load{LeafVectors<Number>(mesh.size()), LeafVectors<Number>(mesh.size())};
    const auto has_data = [&](const unsigned id) { return !is_zero(given.boundary.on(id)); };
    const auto sample_leaf = [&](const std::size_t leaf) {
      const ReferenceLeaf &reference = *(*discrete.operators)[leaf]->reference;
      if (!is_zero(given.source))
        load.source[leaf] = sample_finite(
            given.source, mesh.sites(leaf, cell_grid(dim, reference.inner_basis.nodes), time),
            "The source");
      for (unsigned face = 0; face < 2 * dim; ++face) {
        const Side &side = mesh.topology[leaf].sides[face];
        if (!side.at_boundary || !has_data(side.boundary_id))
          continue;
        const auto values = sample_finite(
            given.boundary.on(side.boundary_id),
            mesh.face_sites(leaf, face, face_grid(dim, face, reference.face_basis.nodes), time),
            "The boundary value");
        load.boundary[leaf].resize(reference.n_boundary());
        std::copy(values.begin(), values.end(), &load.boundary[leaf][face * values.size()]);
      }
    };
    mesh.communicator.together([&] {
      FieldAccess::set_time(given.source, time);
      for (const auto id : mesh.boundary_ids)
        if (has_data(id))
          FieldAccess::set_time(given.boundary.on(id), time);
      parallel_for(mesh.size(), sample_leaf);
    });
    return load;
  }

  /// Collective.
  std::shared_ptr<SolutionData<dim, Number>> solve(const Discrete &discrete) const {
    return discrete.solve({{read(source), read(boundary)}}).front().data;
  }

  LeafVectors<Number> source;   ///< Inner vectors.
  LeafVectors<Number> boundary; ///< Boundary vectors.

private:
  static bool is_zero(const Field<dim, Number> &field) {
    return FieldAccess::constant(field) == Number(0);
  }

  static Field<dim, Number> read(const LeafVectors<Number> &vectors) {
    Sampler<dim, Number> sampler;
    sampler.sample = [&vectors](const Sites<dim> &sites, Number *values) {
      const std::vector<Number> &nodal = vectors[sites.leaf];
      const std::size_t n = sites.points.size();
      std::size_t face = 0;
      for (std::size_t axis = 0; axis < dim; ++axis)
        if (sites.grid[axis].size() == 1)
          face = 2 * axis + (sites.grid[axis][0] > 0 ? 1 : 0);
      if (nodal.empty())
        std::fill_n(values, n, Number(0));
      else if (nodal.size() == (sites.normals.empty() ? n : n * 2 * dim))
        std::copy_n(&nodal[face * n], n, values);
      else
        fail("Internal error: a stage's data were read off their nodes.");
    };
    return Field<dim, Number>(std::move(sampler));
  }
};

} // namespace steklov::internal
