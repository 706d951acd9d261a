#pragma once

// From the user's fields to a leaf's nodal vectors.

#include "geometry/leaf_mesh.h"
#include "leaf/tensor/divergence.h"
#include "leaf/tensor/jumps.h"
#include "leaf/tensor/pull_back.h"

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
  const char *const name = "The diffusion coefficient a";
  Entries<Number> a = sample_entries<Number>(op.diffusion, sites, name);
  if (cache && mesh.family == NodeFamily::legendre) {
    const auto sample = [&](const TensorGrid &grid) {
      Sites<dim> others = mesh.sites(leaf, grid);
      others.as_given = true;
      return sample_entries<Number, dim>(
          op.diffusion, [&]() -> const Sites<dim> & { return others; }, name);
    };
    if (Entries<Number> given = cache->was_projected ? sample(cache->grid) : a;
        average_jumps<Number>(mesh.geometry[leaf], sample, given))
      a = std::move(given);
  }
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
/// Returns them as they were given.
template <int dim, typename Number>
std::vector<Number> sample_face(const LeafMesh<dim> &mesh, const std::size_t leaf,
                                const unsigned face, const ReferenceLeaf &shape,
                                const Field<dim, Number> &field, const bool is_flux,
                                const char *name, Number *boundary, const double time = 0) {
  if (FieldAccess::constant(field) == Number(0))
    return {};
  const Sites<dim> sites =
      mesh.face_sites(leaf, face, face_grid(dim, face, shape.face_basis.nodes), time);
  std::vector<Number> values = sample_finite(field, sites, name);
  boundary += face * shape.n_per_face();
  std::copy(values.begin(), values.end(), boundary);
  if (is_flux)
    for (const Metric &metric : mesh.geometry[leaf].metrics(sites.grid))
      *boundary++ *= to_point<dim>(metric.area_normal(face)).norm();
  return values;
}

template <int dim, typename Value>
bool is_zero(const Field<dim, Value> &field) {
  return FieldAccess::constant(field) == Value();
}

/// `operation` of two fields' values; a constant if they are.
template <int dim, typename Number, typename Operation>
Field<dim, Number> combined(const Field<dim, Number> &x, const Field<dim, Number> &y,
                            const Operation operation) {
  if (FieldAccess::constant(x) && FieldAccess::constant(y))
    return operation(*FieldAccess::constant(x), *FieldAccess::constant(y));
  Sampler<dim, Number> sampler;
  sampler.sample = [=](const Sites<dim> &sites, Number *values) {
    const std::vector<Number> first = FieldAccess::sample(x, sites),
                              second = FieldAccess::sample(y, sites);
    std::transform(first.begin(), first.end(), second.begin(), values, operation);
  };
  return Field<dim, Number>(std::move(sampler));
}

template <int dim, typename Number>
Field<dim, Number> product_of(const Field<dim, Number> &x, const Field<dim, Number> &y) {
  return combined(x, y, std::multiplies<Number>());
}

/// Whether a load has anything for the inner nodes.
template <int dim, typename Number>
bool has_source(const Load<dim, Number> &load) {
  return !is_zero(load.source) || !is_zero(load.flux);
}

/// A leaf's part of a load, as NodalLoads::fill gives it. `given`, if set, is a boundary vector
/// that gets the boundary data as they are.
template <int dim, typename Number>
void sample_load(const LeafMesh<dim> &mesh, const std::size_t leaf, const TensorLeaf<Number> &op,
                 const FaceSet open, const Load<dim, Number> &load, const double time,
                 Number *source, Number *boundary, Number *given = nullptr) {
  const ReferenceLeaf &shape = *op.reference;
  if (!is_zero(load.source)) {
    const auto sites = mesh.sites(leaf, cell_grid(dim, shape.inner_basis.nodes), time);
    const auto values = sample_finite(load.source, sites, "The source f");
    std::copy(values.begin(), values.end(), source);
  }
  for (unsigned face = 0; face < 2 * dim; ++face)
    if (const Side &side = mesh.topology[leaf].sides[face]; side.at_boundary) {
      const auto values = sample_face(mesh, leaf, face, shape, load.boundary.on(side.boundary_id),
                                      open.contains(face), "The boundary value", boundary, time);
      if (given)
        std::copy(values.begin(), values.end(), given + face * shape.n_per_face());
    }
  if (is_zero(load.flux))
    return;
  const auto sites = mesh.sites(leaf, cell_grid(dim, flux_basis(shape).nodes), time);
  add_divergence(
      mesh.geometry[leaf], op, open,
      sample_entries<Number, dim>(
          load.flux, [&]() -> const Sites<dim> & { return sites; }, "The source's flux F"),
      source, boundary);
}

} // namespace steklov::internal
