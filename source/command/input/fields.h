#pragma once

#include "command/mesh/mesh.h"

#include <steklov/matched_layer.h>
#include <steklov/outputs.h>
#include <steklov/problem.h>

namespace steklov::command {

/// Turns a case's formulas into the library's fields.
template <int dim, typename Number>
class Fields {
public:
  static Field<dim, Number> scalar(const Formulas &formulas) { return field<Number>(formulas); }

  /// The operator before any layer's stretch.
  static Operator<dim, Number> make_medium(const Case &problem) {
    Operator<dim, Number> op;
    op.diffusion = field<Matrix>(problem.diffusion);
    op.convection = field<Vector>(problem.convection);
    op.reaction = scalar(problem.reaction);
    op.neumann.insert(problem.neumann.ids.begin(), problem.neumann.ids.end());
    for (const unsigned id : problem.robin.ids)
      op.robin.emplace(id, scalar(problem.robin_coefficient));
    op.bloch = to_point<dim>(problem.waves.bloch);
    op.azimuthal_order = problem.azimuthal_order;
    op.ports = problem.ordered_ports;
    return op;
  }

  static Operator<dim, Number> make_operator(const Case &problem, const Bounds &mesh_bounds) {
    Operator<dim, Number> op = make_medium(problem);
    if constexpr (internal::is_complex<Number>) {
      const std::optional<Layer> &layer = problem.layer;
      if (layer && layer->ball)
        return RadialLayer<dim>{to_point<dim>(layer->ball->first), layer->ball->second,
                                layer->thickness, layer->wavenumber, layer->reflection}
            .apply(op);
      if (layer)
        return matched_layer(*layer, mesh_bounds).apply(op);
    }
    return op;
  }

  /// `boundaries` are the mesh's groups of faces.
  static Outputs<dim, Number> make_outputs(const Case &problem, const Groups &boundaries) {
    Outputs<dim, Number> outputs;
    for (const Vec3 &point : *problem.probes.points)
      outputs.probes.push_back(to_point<dim>(point));
    for (const auto &[faces, lists] :
         {std::pair(&problem.fluxes, &outputs.fluxes), std::pair(&problem.means, &outputs.means)})
      for (const std::string &name : faces->groups) {
        const MeshGroup group = *find_group(boundaries, name);
        lists->emplace_back(group.ids.begin(), group.ids.end());
      }
    outputs.for_sweep = problem.sweep_tolerance > 0;
    for (const Formulas &weight : problem.integrals)
      outputs.integrals.push_back(scalar(weight));
    for (const Vec3 &direction : problem.waves.far_field)
      outputs.far_field.push_back(to_point<dim>(direction));
    outputs.wavenumber = problem.waves.wavenumber;
    return outputs;
  }

  /// One for each of Waves::n_loads().
  static std::vector<Load<dim, Number>> make_loads(const Case &problem) {
    typename BoundaryData<dim, Number>::Map by_id;
    for (const Condition *condition : {&problem.dirichlet, &problem.neumann, &problem.robin})
      for (const unsigned id : condition->ids)
        by_id.emplace(id, scalar(condition->value));
    const Waves &waves = problem.waves;
    Load<dim, Number> common{scalar(problem.source), by_id, field<Vector>(problem.source_flux)};
    if (!problem.neumann_sheets.empty())
      common.surfaces.push_back({problem.neumann_sheets, {}, scalar(problem.neumann.value)});
    if (!problem.surface.ids.empty())
      common.surfaces.push_back({problem.surface.ids, {}, scalar(problem.surface.value)});
    if (!problem.patch.empty())
      common.surfaces.push_back({{}, patch_of(problem.patch), scalar(problem.surface.value)});
    std::vector<Load<dim, Number>> loads(waves.n_loads(), common);
    for (std::size_t k = 0; k < loads.size(); ++k) {
      const std::size_t first = k % waves.n_groups();
      for (std::size_t i = first; i < (waves.are_separate ? first + 1 : waves.positions.size());
           ++i)
        loads[k].points.push_back(
            {to_point<dim>(waves.positions[i]), from_complex<Number>(waves.amplitudes[i])});
      if (!waves.directions.empty())
        loads[k].incident = {to_point<dim>(waves.directions[k / waves.n_groups()]),
                             waves.wavenumber};
    }
    return loads;
  }

  static auto patch_of(const std::vector<Formula> &formulas) {
    return [formulas](const dealii::Point<dim - 1> &parameters) {
      Variables variables{};
      variables[variable::s] = parameters[0];
      variables[variable::t] = parameters[dim - 2];
      dealii::Point<dim> x;
      for (unsigned a = 0; a < dim; ++a)
        x[a] = formulas[a](variables);
      return x;
    };
  }

private:
  using Vector = dealii::Tensor<1, dim, Number>;
  using Matrix = dealii::Tensor<2, dim, Number>;

  static constexpr std::size_t n_parts = internal::is_complex<Number> ? 2 : 1;

  /// The formula for the real number k of a value.
  static const Formula &part_of(const Formulas &formulas, const std::size_t k) {
    return (k % n_parts == 0 ? formulas.real : formulas.imaginary)[k / n_parts];
  }

  /// One formula for a matrix stands for that multiple of the identity.
  template <typename Results>
  static void fill_diagonals(const Formulas &formulas, Results &values) {
    if constexpr (std::is_same_v<typename Results::value_type, Matrix>)
      for (std::size_t i = 0; i < values.size() && formulas.real.size() == 1; ++i)
        for (unsigned a = 1; a < dim; ++a)
          values[i][a][a] = values[i][0][0];
  }

  /// The formulas' values at some sites.
  template <typename Result>
  static std::vector<Result> evaluate(const Formulas &formulas, const SiteBatch<dim> &sites) {
    const std::size_t n = sites.points.size();
    std::vector<Result> values(n);
    if (n == 0)
      return values;
    Variables common{};
    common[variable::t] = sites.time;
    common[variable::own_material] = sites.material;
    common[variable::own_id] = sites.boundary;
    common[variable::in_layer] = sites.in_layer;
    std::vector<Formula::Column> columns;
    for (unsigned a = 0; a < dim; ++a) {
      columns.push_back({variable::x + a, &sites.points[0][a], dim});
      if (!sites.normals.empty())
        columns.push_back({variable::nx + a, &sites.normals[0][a], dim});
    }
    constexpr std::size_t result_size = sizeof(Result);
    for (std::size_t k = 0; k < n_parts * formulas.real.size(); ++k)
      part_of(formulas, k)(common, columns, n, reinterpret_cast<double *>(values.data()) + k,
                           result_size / sizeof(double));
    fill_diagonals(formulas, values);
    return values;
  }

  /// Bounds on the formulas' values in a box.
  template <typename Result>
  static std::array<Result, 2> bounds(const Formulas &formulas, const SiteBox<dim> &box) {
    Variables lower{};
    lower[variable::own_material] = box.material;
    lower[variable::own_id] = box.boundary;
    Variables upper = lower;
    std::tie(lower[variable::t], upper[variable::t]) = std::pair(box.first_time, box.last_time);
    for (unsigned a = 0; a < dim; ++a) {
      std::tie(lower[variable::x + a], upper[variable::x + a]) =
          std::pair(box.lower[a], box.upper[a]);
      std::tie(lower[variable::nx + a], upper[variable::nx + a]) = std::pair(-1, 1);
    }
    std::array<Result, 2> ends{};
    for (std::size_t k = 0; k < n_parts * formulas.real.size(); ++k)
      std::tie(reinterpret_cast<double *>(ends.data())[k],
               reinterpret_cast<double *>(&ends[1])[k]) =
          std::tuple_cat(part_of(formulas, k).bounds(lower, upper));
    fill_diagonals(formulas, ends);
    return ends;
  }

  /// A constant where it can be, since the solver has fast paths for constants.
  template <typename Result>
  static Field<dim, Result> field(const Formulas &formulas) {
    if (formulas.real.empty())
      return {};
    const auto is_constant = [](const Formula &formula) { return formula.constant().has_value(); };
    if (std::all_of(formulas.real.begin(), formulas.real.end(), is_constant) &&
        std::all_of(formulas.imaginary.begin(), formulas.imaginary.end(), is_constant)) {
      SiteBatch<dim> anywhere;
      anywhere.points.resize(1);
      return evaluate<Result>(formulas, anywhere)[0];
    }
    bool reads_time = false, reads_normal = false;
    std::optional<Vec3> spacing;
    for (const auto *part : {&formulas.real, &formulas.imaginary})
      for (const Formula &formula : *part) {
        reads_time = reads_time || formula.uses(variable::t);
        for (unsigned a = 0; a < dim; ++a)
          reads_normal = reads_normal || formula.uses(variable::nx + a);
        spacing = spacing ? spacing : formula.spacing;
      }
    const auto plain = Field<dim, Result>::batched(
        [formulas](const SiteBatch<dim> &sites) { return evaluate<Result>(formulas, sites); },
        reads_time);
    if (spacing)
      return plain.averaged(to_point<dim>(*spacing));
    if (reads_normal && !reads_time) // Its bounds would be too wide to show anything in space.
      return plain;
    return plain.bounded(
        [formulas](const SiteBox<dim> &box) { return bounds<Result>(formulas, box); });
  }

  static MatchedLayer<dim> matched_layer(const Layer &layer, const Bounds &mesh_bounds) {
    Bounds box = layer.box.value_or(mesh_bounds);
    for (unsigned a = 0; a < dim && !layer.box; ++a) {
      box.lower[a] += layer.thickness;
      box.upper[a] -= layer.thickness;
      if (box.lower[a] >= box.upper[a])
        layer.source.reject("so thick a layer on both sides would fill the mesh.");
    }
    return {to_point<dim>(box.lower), to_point<dim>(box.upper), layer.thickness, layer.wavenumber,
            layer.reflection};
  }
};

} // namespace steklov::command
