#pragma once

// From the user's fields to a leaf's nodal vectors.

#include "geometry/leaf_mesh.h"
#include "leaf/pull_back.h"

#include <steklov/problem.h>

namespace steklov::internal {

/// The field's values on the leaf's sampling grid, as doubles or Complex numbers, entry by entry.
template <typename Number, int dim, typename Value>
std::vector<NodalField<Number>> sample_entries(const Field<dim, Value> &field,
                                               const std::function<const Sites<dim> &()> &sites,
                                               const char *name) {
  constexpr std::size_t n_entries = sizeof(Value) / sizeof(Number);
  const auto &constant = FieldAccess::constant(field);
  const auto *first = constant ? reinterpret_cast<const Number *>(&*constant) : nullptr;
  const std::vector<Value> values =
      first && std::all_of(first, first + n_entries, is_finite<Number>)
          ? std::vector<Value>{*constant}
          : sample_finite(field, sites(), name);
  std::vector<NodalField<Number>> entries;
  for (std::size_t e = 0; e < n_entries; ++e) {
    std::vector<Number> entry(values.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      entry[i] = reinterpret_cast<const Number *>(values.data())[i * n_entries + e];
    entries.push_back(compress(std::move(entry)));
  }
  return entries;
}

template <int dim, typename Number>
Coefficients<Number> sample_coefficients(const LeafMesh<dim> &mesh, const std::size_t leaf,
                                         const Operator<dim, Number> &op) {
  std::optional<Sites<dim>> cache;
  const std::function<const Sites<dim> &()> sites = [&]() -> const Sites<dim> & {
    if (!cache)
      cache = mesh.sites(leaf, cell_grid(dim, sampling_basis(mesh.geometry[leaf].basis()).nodes));
    return *cache;
  };
  auto a = sample_entries<Number>(op.diffusion, sites, "The diffusion coefficient a");
  auto b = sample_entries<Number>(op.convection, sites, "The convection b");
  auto c = sample_entries<Number>(op.reaction, sites, "The reaction coefficient c");
  Coefficients<Number> result;
  for (unsigned i = 0; i < dim; ++i) {
    for (unsigned j = 0; j < dim; ++j)
      result.a[i][j] = std::move(a[i * dim + j]);
    result.b[i] = std::move(b[i]);
  }
  result.c = std::move(c[0]);
  result.in_layer = cache && cache->in_layer;
  return result;
}

/// Puts a field's values on a boundary face into a boundary vector; a flux goes per reference area.
template <int dim, typename Number>
void sample_face(const LeafMesh<dim> &mesh, const std::size_t leaf, const unsigned face,
                 const ReferenceLeaf &shape, const Field<dim, Number> &field, const bool is_flux,
                 const char *name, Number *boundary) {
  if (FieldAccess::constant(field) == Number(0))
    return;
  const Sites<dim> sites =
      mesh.face_sites(leaf, face, face_grid(dim, face, shape.face_basis.nodes));
  std::vector<Number> values = sample_finite(field, sites, name);
  if (is_flux) {
    const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(sites.grid);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] *= to_point<dim>(metrics[i].area_normal(face)).norm();
  }
  std::copy(values.begin(), values.end(), boundary + face * shape.n_per_face());
}

} // namespace steklov::internal
