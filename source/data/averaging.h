#pragma once

#include "geometry/leaf_mesh.h"

namespace steklov::internal {

/// The L2 projection, on a leaf, of data that are finer than its nodes. Sampling them would alias.
struct Averaging {
  /// From data with this spacing to the `targets`. Nothing if the nodes are as fine.
  static std::optional<Averaging> make(const LeafGeometry &leaf, const Vec3 &spacing,
                                       const TensorGrid &targets);

  /// Positive samples give a positive result, and only they can have a harmonic mean.
  std::vector<double> apply(std::vector<double> samples, bool is_harmonic = false) const;
  std::vector<Complex> apply_transposed(const std::vector<Complex> &at_targets) const;

  TensorGrid samples;
  std::array<Matrix<double>, 3> matrices;
};

/// `field`, averaged in the cells whose nodes are coarser than `spacing`.
template <int dim, typename Value>
Field<dim, Value> averaged(const Field<dim, Value> &field, const Vec3 &spacing) {
  Sampler<dim, Value> sampler;
  sampler.sample = [=](const Sites<dim> &sites, Value *values) {
    const auto averaging = sites.normals.empty()
                               ? Averaging::make(*sites.geometry, spacing, sites.grid)
                               : std::nullopt;
    Sites<dim> fine = sites;
    if (averaging)
      fine.points = points_of<dim>(*sites.geometry, fine.grid = averaging->samples);
    const std::vector<Value> given = FieldAccess::sample(field, fine);
    if (!averaging) {
      std::copy(given.begin(), given.end(), values);
      return;
    }
    constexpr std::size_t n_parts = sizeof(Value) / sizeof(double);
    std::vector<double> part(given.size());
    for (std::size_t k = 0; k < n_parts; ++k) {
      for (std::size_t i = 0; i < given.size(); ++i)
        part[i] = reinterpret_cast<const double *>(&given[i])[k];
      const std::vector<double> means = averaging->apply(part, sites.is_harmonic);
      for (std::size_t i = 0; i < means.size(); ++i)
        reinterpret_cast<double *>(values + i)[k] = means[i];
    }
  };
  return Field<dim, Value>(std::move(sampler));
}

} // namespace steklov::internal
