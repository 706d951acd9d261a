// The parts of a Case that need the finished mesh's groups.

#include "command/input/case.h"

namespace steklov::command {

void Case::assign_boundaries(const MeshFile &groups, const std::set<unsigned> &ids_on_axis) {
  const auto require = [&](const Value &source, const std::string &name) {
    source.blame([&] { groups.boundary_ids(name); });
    return *find_group(groups.boundaries, name);
  };
  std::map<unsigned, std::pair<std::string, std::string>> taken; // The kind, and by which group.
  const auto take = [&](const Value &source, const std::string &name, const std::string &kind) {
    const MeshGroup group = require(source, name);
    if (group.is_inner && kind == "Neumann" && !neumann.value.is_zero()) {
      warnings.push_back(
          concat("The faces of ", group.label(),
                 " lie between cells, so they are no wall: their Neumann data act as a "
                 "source. To say so, name them under Surface source/Ids."));
      neumann_sheets.insert(group.ids.begin(), group.ids.end());
      return std::set<unsigned>();
    }
    if (group.is_inner && kind != "Dirichlet")
      source.reject(
          "the faces of ", group.label(),
          " lie between cells, where only Dirichlet data can be given, or a Surface source.");
    if (group.is_partly_inner)
      warnings.push_back(
          concat("The condition on ", group.label(),
                 " holds only at the outer boundary. Give its inner faces a group of their own."));
    for (const unsigned id : group.ids)
      if (const auto &[other_kind, other] =
              taken.try_emplace(id, kind, group.label()).first->second;
          other_kind != kind)
        source.reject(
            "the boundary id ", group.label(), " already has a ", other_kind, " condition",
            other == group.label() ? "." : ", on the faces that it shares with " + other + '.');
    return group.ids;
  };
  for (const PeriodicPair &pair : mesh.periodic)
    for (const std::string &name : pair.groups)
      take(pair.source, name, "periodic");
  const std::pair<Condition *, const char *> conditions[] = {
      {&dirichlet, "Dirichlet"}, {&neumann, "Neumann"}, {&robin, "Robin"}};
  for (const auto &[condition, kind] : conditions) {
    condition->ids.clear(); // The mesh may be made a second time.
    for (const std::string &name : condition->groups)
      condition->ids.merge(take(condition->source, name, kind));
  }

  ports.ids.clear();
  for (const std::string &name : ports.groups) {
    const std::set<unsigned> ids = take(ports.source, name, "port");
    if (ids.size() != 1 || !ports.ids.insert(*ids.begin()).second)
      ports.source.reject("the port ", name,
                          " is named twice, or overlaps another group of faces.");
    ordered_ports.resize(ports.ids.size(), *ids.begin());
  }

  for (Condition *faces : {&fluxes, &means, &surface})
    for (const std::string &name : faces->groups) {
      const MeshGroup group = require(faces->source, name);
      if (group.is_partly_inner)
        warnings.push_back(concat("Of ", group.label(),
                                  ", only the faces at the outer boundary count. "
                                  "Give its inner faces a group of their own."));
      for (const unsigned id : group.ids) {
        if (taken.count(id) != 0 && taken[id].first == "periodic")
          faces->source.reject("the faces of ", name,
                               " have no condition, so they are no boundary.");
        if (faces == &surface &&
            (!group.is_inner || taken.count(id) + neumann_sheets.count(id) > 0))
          faces->source.reject("the faces of ", group.label(),
                               " are a boundary, or have a condition. Give their data there.");
        faces->ids.insert(id);
      }
    }

  std::set<unsigned> rest;
  std::vector<std::string> labels;
  for (const MeshGroup &group : groups.boundaries)
    for (const unsigned id : group.ids)
      if (!group.is_inner && taken.count(id) == 0 && rest.insert(id).second &&
          ids_on_axis.count(id) == 0 && (labels.empty() || labels.back() != group.label()))
        labels.push_back(group.label());
  for (const auto &condition : conditions)
    if (condition.first->takes_rest)
      condition.first->ids.merge(rest);
  if (!std::includes(ids_on_axis.begin(), ids_on_axis.end(), rest.begin(), rest.end()))
    dirichlet.source.reject("no condition is given for the boundary ids ", join(labels),
                            ". Name them under Dirichlet, Neumann, Robin or Mesh/Periodic.");
}

std::vector<const Formulas *> Case::all_formulas() const {
  return {&diffusion,   &convection,        &reaction,        &source,
          &source_flux, &initial_value,     &dirichlet.value, &neumann.value,
          &robin.value, &robin_coefficient, &weight,          &surface.value};
}

std::vector<std::string> Case::doubts(const MeshFile &groups) const {
  const std::vector<const Formulas *> all = all_formulas();
  const auto any_formula = [&](const auto &test) {
    return std::any_of(all.begin(), all.end(), [&](const Formulas *own) { return own->any(test); });
  };
  const auto is_used = [&](const unsigned index) {
    return any_formula([&](const Formula &formula) { return formula.uses(index); });
  };

  std::vector<std::string> found = warnings;
  if (!is_transient && is_used(variable::t))
    found.emplace_back("A formula uses t, but the problem is stationary, so t is 0.");
  if (dirichlet.ids.empty() && !dirichlet.value.is_zero())
    found.emplace_back("The Dirichlet data are not used: every boundary has another condition.");
  if (groups.materials.size() == 1 && is_used(variable::material))
    found.push_back("A formula uses material, but every cell has the id " +
                    groups.materials[0].label() + '.');
  if (groups.boundaries.size() == 1 && is_used(variable::id))
    found.push_back("A formula uses id, but the whole boundary has the id " +
                    groups.boundaries[0].label() + '.');
  if (neumann.ids.empty() && neumann_sheets.empty() && !neumann.value.is_zero())
    found.emplace_back("The Neumann data are not used: Neumann/Ids names no boundary.");
  if (robin.ids.empty() && !(robin.value.is_zero() && robin_coefficient.is_zero()))
    found.emplace_back("The Robin data are not used: Robin/Ids names no boundary.");
  any_formula([&](const Formula &formula) {
    for (const unsigned k : {0, 1})
      for (const std::string &number : formula.compared[k])
        if (const Groups &own = k == 0 ? groups.materials : groups.boundaries;
            own.size() > 1 && !find_group(own, number)) {
          found.push_back(concat("A formula compares ", k == 0 ? "material" : "id", " with ",
                                 number, ", which the mesh does not have."));
          return true;
        }
    return false;
  });
  if (n_modes == 0 && !sends_modes && !has_load())
    found.emplace_back("There is no source, and all boundary data are zero, so u is zero.");
  found.insert(found.end(), waves.doubts.begin(), waves.doubts.end());
  return found;
}

} // namespace steklov::command
