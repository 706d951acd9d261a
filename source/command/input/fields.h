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

  static Operator<dim, Number> make_operator(const Case &problem, const Box &mesh_bounds) {
    Operator<dim, Number> op;
    op.diffusion = field<Matrix>(problem.diffusion);
    op.convection = field<Vector>(problem.convection);
    op.reaction = scalar(problem.reaction);
    op.neumann.insert(problem.neumann.ids.begin(), problem.neumann.ids.end());
    for (const unsigned id : problem.robin.ids)
      op.robin.emplace(id, scalar(problem.robin_coefficient));
    if constexpr (internal::is_complex<Number>)
      if (problem.layer)
        return matched_layer(*problem.layer, mesh_bounds).apply(op);
    return op;
  }

  static Load<dim, Number> make_load(const Case &problem) {
    typename BoundaryData<dim, Number>::Map by_id;
    for (const Condition *condition : {&problem.dirichlet, &problem.neumann, &problem.robin})
      for (const unsigned id : condition->ids)
        by_id.emplace(id, scalar(condition->value));
    return {scalar(problem.source), by_id, field<Vector>(problem.source_flux)};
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
      result = ValueOf<Matrix>::from(entry(formulas, 0, variables));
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
    return [formulas](const Site<dim> &site) {
      Variables variables = variables_at(site.point);
      for (unsigned a = 0; a < dim; ++a)
        variables[variable::nx + a] = site.normal[a];
      variables[variable::t] = site.time;
      variables[variable::own_material] = site.material;
      variables[variable::own_id] = site.boundary;
      return evaluate<Result>(formulas, variables);
    };
  }

  static MatchedLayer<dim> matched_layer(const Layer &layer, const Box &mesh_bounds) {
    Box box = layer.box.value_or(mesh_bounds);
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
