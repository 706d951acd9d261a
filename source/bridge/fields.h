#pragma once

#include "bridge/triangulation.h"
#include "estimate/gauge.h"
#include "problem/discrete_problem.h"

#include <steklov/outputs.h>
#include <steklov/problem.h>

namespace steklov::internal {

template <int dim>
std::vector<dealii::Point<dim>> points_of(const LeafGeometry &leaf, const TensorGrid &grid) {
  std::vector<dealii::Point<dim>> points(n_points(grid));
  if (!points.empty())
    leaf.add_points(grid, {&points[0][0], &points[0][1], &points[0][dim - 1]}, dim);
  return points;
}

/// Converts a list of deal.II's points or tensors.
template <typename Vector>
std::vector<Vec3> to_vec3s(const std::vector<Vector> &given) {
  std::vector<Vec3> all(given.size());
  std::transform(given.begin(), given.end(), all.begin(),
                 [](const Vector &x) { return to_vec3(x); });
  return all;
}

/// What a user's field gets to see of the points. `cell` is set only while the mesh has not
/// changed.
template <int dim>
SiteBatch<dim> sites_of(const SamplePoints &points);

/// Rethrows the exception in flight. If deal.II has failed to find a point, it names the likely
/// cause.
[[noreturn]] void explain_missing_point(const dealii::ExceptionBase &error, const char *name);

/// `name` is as in Sampler.
template <typename Number, int dim, typename Value>
Sampler<Number> to_sampler(const Field<dim, Value> &field, const char *name) {
  constexpr std::size_t value_size = sizeof(Value), number_size = sizeof(Number);
  const auto entries_of = [](const Value *first, const std::size_t n) {
    return std::vector<Number>(reinterpret_cast<const Number *>(first),
                               reinterpret_cast<const Number *>(first + n));
  };
  const FieldParts<dim, Value> &parts = field.parts();
  Sampler<Number> sampler;
  sampler.name = name;
  sampler.n_entries = value_size / number_size;
  sampler.constant = entries_of(&parts.constant, 1);
  sampler.set_time = parts.set_time;
  sampler.is_timeless = parts.is_timeless;
  if (parts.spacing)
    sampler.spacing = to_vec3(*parts.spacing);
  if (parts.bounds)
    sampler.bounds = [=, bounds = parts.bounds](const SampleBox &box) {
      const LeafTopology &leaf = box.mesh.topology[box.leaf];
      const std::array<Value, 2> ends =
          bounds({to_point<dim>(box.lower), to_point<dim>(box.upper), box.first_time, box.last_time,
                  leaf.material_id, box.face ? leaf.sides[*box.face].boundary_id : 0});
      return std::array{entries_of(ends.data(), 1), entries_of(&ends[1], 1)};
    };
  if (parts.evaluate)
    sampler.evaluate = [=, evaluate = parts.evaluate](const SamplePoints &points) {
      try {
        std::vector<Value> values = evaluate(sites_of<dim>(points));
        if constexpr (std::is_same_v<Value, Number>)
          return values;
        else
          return entries_of(values.data(), values.size());
      } catch (const dealii::ExceptionBase &error) {
        explain_missing_point(error, name);
      }
    };
  return sampler;
}

template <int dim, typename Number>
Equation<Number> to_equation(const Operator<dim, Number> &op);

template <int dim, typename Number>
OutputList<Number> to_output_list(const Outputs<dim, Number> &outputs) {
  OutputList<Number> list{to_vec3s(outputs.probes),
                          outputs.fluxes,
                          {},
                          to_vec3s(outputs.far_field),
                          outputs.wavenumber,
                          outputs.means,
                          outputs.for_sweep};
  for (const Field<dim, Number> &weight : outputs.integrals)
    list.weights.push_back(to_sampler<Number>(weight, "weight"));
  return list;
}

/// Throws unless a map of boundary data has just the mesh's ids. `flux_ids` only choose the advice
/// in that error.
template <int dim, typename Number>
LoadData<Number> to_load(const Load<dim, Number> &load, const LeafMesh &mesh,
                         const std::set<unsigned> &flux_ids);

} // namespace steklov::internal
