#pragma once

#include "command/mesh/mesh.h"

#include <steklov/matched_layer.h>
#include <steklov/problem.h>

namespace steklov::command {

/// Turns a case's formulas into the library's fields.
template <int dim, typename Number>
class Fields {
public:
  static Field<dim, Number> scalar(const Formulas &formulas) { return field<Number>(formulas); }

  static Operator<dim, Number> make_operator(const Case &problem, const Bounds &mesh_bounds) {
    Operator<dim, Number> op;
    op.diffusion = field<Matrix>(problem.diffusion);
    op.convection = field<Vector>(problem.convection);
    op.reaction = scalar(problem.reaction);
    op.neumann.insert(problem.neumann.ids.begin(), problem.neumann.ids.end());
    for (const unsigned id : problem.robin.ids)
      op.robin.emplace(id, scalar(problem.robin_coefficient));
    op.bloch = to_point<dim>(problem.waves.bloch);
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

  /// One for each of Waves::n_loads().
  static std::vector<Load<dim, Number>> make_loads(const Case &problem) {
    typename BoundaryData<dim, Number>::Map by_id;
    for (const Condition *condition : {&problem.dirichlet, &problem.neumann, &problem.robin})
      for (const unsigned id : condition->ids)
        by_id.emplace(id, scalar(condition->value));
    const Waves &waves = problem.waves;
    std::vector<Load<dim, Number>> loads(
        waves.n_loads(), {scalar(problem.source), by_id, field<Vector>(problem.source_flux)});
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

private:
  using Vector = dealii::Tensor<1, dim, Number>;
  using Matrix = dealii::Tensor<2, dim, Number>;

  static Number entry(const Formulas &formulas, const unsigned i, const Variables &variables) {
    if constexpr (internal::is_complex<Number>)
      return {formulas.real[i](variables), formulas.imaginary[i](variables)};
    else
      return formulas.real[i](variables);
  }

  template <typename Result>
  static Result evaluate(const Formulas &formulas, const Variables &variables) {
    Result result{};
    if constexpr (std::is_same_v<Result, Number>)
      result = entry(formulas, 0, variables);
    else if constexpr (std::is_same_v<Result, Vector>)
      for (unsigned i = 0; i < dim; ++i)
        result[i] = entry(formulas, i, variables);
    else if (formulas.real.size() == 1)
      for (unsigned i = 0; i < dim; ++i)
        result[i][i] = i == 0 ? entry(formulas, 0, variables) : result[0][0];
    else
      for (unsigned i = 0; i < dim * dim; ++i)
        result[i / dim][i % dim] = entry(formulas, i, variables);
    return result;
  }

  /// A constant where it can be, since the solver has fast paths for constants.
  template <typename Result>
  static Field<dim, Result> field(const Formulas &formulas) {
    if (formulas.real.empty())
      return {};
    const auto is_constant = [](const Formula &formula) { return formula.constant().has_value(); };
    if (std::all_of(formulas.real.begin(), formulas.real.end(), is_constant) &&
        std::all_of(formulas.imaginary.begin(), formulas.imaginary.end(), is_constant))
      return evaluate<Result>(formulas, {});
    const auto plain = Field<dim, Result>::batched([formulas](const SiteBatch<dim> &sites) {
      std::vector<Result> values(sites.points.size());
      for (std::size_t i = 0; i < sites.points.size(); ++i) {
        Variables variables = variables_at(sites.points[i]);
        for (unsigned a = 0; a < dim && !sites.normals.empty(); ++a)
          variables[variable::nx + a] = sites.normals[i][a];
        variables[variable::t] = sites.time;
        variables[variable::own_material] = sites.material;
        variables[variable::own_id] = sites.boundary;
        variables[variable::in_layer] = sites.in_layer;
        values[i] = evaluate<Result>(formulas, variables);
      }
      return values;
    });
    for (const auto *part : {&formulas.real, &formulas.imaginary})
      for (const Formula &formula : *part)
        if (formula.spacing)
          return plain.averaged(to_point<dim>(*formula.spacing));
    return plain;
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
