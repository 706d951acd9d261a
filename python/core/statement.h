#pragma once

#include "fields.h"

#include <steklov/settings.h>

#include <iomanip>

namespace steklov::python {

/// A problem on a mesh, in the library's types.
template <int dim, typename Number>
class Statement {
public:
  Statement(std::shared_ptr<MeshOf<dim>> cells, const ProblemArguments &problem)
      : mesh(std::move(cells)), op(make_operator(problem)), settings(make_settings(problem)) {}

  std::vector<Load<dim, Number>> loads(const Loads &given) const {
    std::vector<Load<dim, Number>> all;
    all.reserve(given.size());
    for (const LoadArguments &one : given)
      all.push_back(load(one, false));
    return all;
  }

  Load<dim, Number> load(const LoadArguments &given, const bool has_time) const {
    const Maker make(*mesh, has_time);
    Maker::require_complex("amplitudes", given.is_complex);
    Maker::require_complex("incident", given.incident.has_value());
    Load<dim, Number> result{make.scalar(given.source), boundary_data(given, make),
                             make.vector(given.flux)};
    for (std::size_t i = 0; i < given.points.size(); ++i)
      result.points.push_back(
          {to_point<dim>(given.points[i]), from_complex<Number>(given.amplitudes.at(i))});
    if (given.incident)
      result.incident = {to_point<dim>(*given.incident), given.wavenumber};
    if (!given.patch.empty())
      result.surfaces.push_back({{}, patch_of(given.patch), make.on_faces(given.surface)});
    else
      for (const auto &[id, field] : by_id(given.surface, make))
        result.surfaces.push_back({{id}, {}, field});
    result.port_mode = given.port_mode;
    return result;
  }

  static Outputs<dim, Number> outputs(const MeshOf<dim> &mesh, const OutputArguments &given,
                                      const bool has_time) {
    Outputs<dim, Number> result;
    result.probes = to_points<dim>(given.probes);
    for (const auto &[groups, lists, name] : {std::tuple(&given.fluxes, &result.fluxes, "fluxes"),
                                              std::tuple(&given.means, &result.means, "means")})
      for (const std::string &group : *groups) {
        const std::set<unsigned> ids = mesh.boundary_ids({group}, name);
        lists->emplace_back(ids.begin(), ids.end());
      }
    for (const FieldArguments &weight : given.integrals)
      result.integrals.push_back(Maker(mesh, has_time).scalar(weight));
    for (const Vec3 &direction : given.far_field)
      result.far_field.push_back(to_point<dim>(direction));
    result.wavenumber = given.wavenumber;
    result.for_sweep = given.for_sweep;
    return result;
  }

  std::shared_ptr<MeshOf<dim>> mesh;
  Operator<dim, Number> op;
  Settings<dim> settings;

private:
  using Maker = FieldMaker<dim, Number>;
  using ById = typename BoundaryData<dim, Number>::Map;

  /// The fields of a dict by boundary. It is empty for anything else.
  ById by_id(const FieldArguments &given, const Maker &make) const {
    ById fields;
    for (std::size_t k = 0; k < given.groups.size(); ++k)
      for (const unsigned id : mesh->boundary_ids({given.groups[k]}, given.name))
        if (!fields.emplace(id, make.on_faces(given.parts[k])).second)
          fail(given.name, " has two values for some faces of ", quote(given.groups[k]), '.');
    return fields;
  }

  std::string label_of(const unsigned id) const {
    for (const MeshGroup &group : mesh->file.boundaries)
      if (group.ids.count(id) > 0)
        return group.label();
    return std::to_string(id);
  }

  ById boundary_data(const LoadArguments &given, const Maker &make) const {
    std::set<unsigned> dirichlet = mesh->outer_ids, robin;
    for (const auto &face : settings.inner_boundaries)
      dirichlet.insert(face.second);
    for (const auto &entry : op.robin)
      robin.insert(entry.first);
    for (const std::set<unsigned> &others :
         {op.neumann, robin, std::set<unsigned>(op.ports.begin(), op.ports.end())})
      for (const unsigned id : others)
        dirichlet.erase(id);

    ById all;
    const auto add = [&](const FieldArguments &data, const std::set<unsigned> &ids) {
      const bool is_dict = data.kind == FieldArguments::Kind::groups;
      const Field<dim, Number> common = is_dict ? Field<dim, Number>() : make.on_faces(data);
      if (ids.empty() && (common.parts().evaluate || common.parts().constant != 0.))
        fail(data.name, " is given, but no boundary has that condition.");
      for (const auto &[id, field] : by_id(data, make))
        if (all.emplace(id, field); ids.count(id) == 0)
          fail(data.name, " names the boundary ", label_of(id), ", which has another condition.");
      for (const unsigned id : ids)
        if (!is_dict || &ids != &dirichlet)
          all.emplace(id, common);
        else if (all.count(id) == 0 && !settings.axis) // Only the library knows the axis's faces.
          fail("dirichlet has no value for the boundary ", label_of(id),
               ". Give it 0 for u = 0, or add it to the solver's neumann for no flux.");
    };
    add(given.dirichlet, dirichlet);
    add(given.neumann, op.neumann);
    add(given.robin, robin);
    return all;
  }

  static auto patch_of(const Names &texts) {
    std::vector<command::Formula> formulas;
    for (const std::string &text : texts)
      formulas.push_back(command::read_patch_formula(as_value(text, "patch"), dim));
    return command::Fields<dim, Number>::patch_of(formulas);
  }

  Operator<dim, Number> make_operator(const ProblemArguments &problem) const {
    const std::optional<LayerArguments> &layer = mesh->layer ? mesh->layer : problem.layer;
    Maker::require_complex("A layer, a port or bloch",
                           layer || !problem.ports.empty() || problem.bloch != Vec3{});
    const Maker make(*mesh, false);
    Operator<dim, Number> result = make.medium(problem);
    result.neumann = mesh->boundary_ids(problem.neumann, "neumann");
    result.robin = by_id(problem.robin, make);
    result.bloch = to_point<dim>(problem.bloch);
    result.azimuthal_order = problem.azimuthal_order;
    for (const std::string &port : problem.ports)
      for (const unsigned id : mesh->boundary_ids({port}, "ports"))
        result.ports.push_back(id);
    if constexpr (is_complex<Number>) {
      if (layer && layer->radius)
        return RadialLayer<dim>{to_point<dim>(layer->lower), *layer->radius, layer->thickness,
                                layer->wavenumber, layer->reflection}
            .apply(result);
      if (layer)
        return MatchedLayer<dim>{to_point<dim>(layer->lower), to_point<dim>(layer->upper),
                                 layer->thickness, layer->wavenumber, layer->reflection}
            .apply(result);
    }
    return result;
  }

  Settings<dim> make_settings(const ProblemArguments &problem) const {
    Settings<dim> result(mesh->nodes > 0 ? mesh->nodes : problem.nodes, problem.family);
    if (!mesh->map.empty())
      result.map = [map = mesh->map](const dealii::Point<dim> &x) {
        return command::apply_map(map, x);
      };
    const auto inner = [&](const Names &groups, const std::string &name) {
      return with_context(name + ": ", [&] { return mesh->file.inner_boundaries(groups); });
    };
    result.inner_boundaries = inner(problem.inner_boundaries, "inner_boundaries");
    result.inner_faces = inner(problem.inner_faces, "inner_faces");
    result.device = problem.device;
    result.memory_gb = problem.memory_gb;
    result.method = problem.method;
    result.estimate = problem.estimate;
    result.expected_loads = problem.expected_loads;
    result.tolerance = problem.tolerance > 0 ? problem.tolerance : mesh->tolerance;
    result.axis = problem.axis;
    result.warning = post_warning;
    result.progress = post_progress;
    result.iteration_progress = [](const IterationProgress &at) {
      post_progress(concat("exchange step ", at.steps, ", residual ", std::setprecision(1),
                           std::scientific, at.residual),
                    0);
    };
    return result;
  }
};

} // namespace steklov::python
