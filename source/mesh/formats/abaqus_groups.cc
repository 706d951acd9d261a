#include "mesh/formats/abaqus_groups.h"

#include "support/text.h"

#include <algorithm>

namespace steklov::internal {
namespace {

void join_named(MeshListing &mesh, const std::size_t place, const std::string &name) {
  Element &element = mesh.elements[place];
  element.groups.push_back(mesh.group_named(dimension_of(element.type.shape), name));
}

} // namespace

void AbaqusGroups::add(const std::size_t place, const std::string &name,
                       const std::optional<long> number, const bool is_surface) {
  if (number)
    numbered[place] = {name, *number, is_surface};
  else
    unnumbered.insert({place, {name, 0, is_surface}});
}

void AbaqusGroups::rename(const std::string &name, const std::string &other,
                          const bool is_surface) {
  if (auto set = is_surface ? decltype(sets)::node_type() : sets.extract(name)) {
    set.key() = other;
    sets.insert(std::move(set));
  }
  const auto rename_in = [&](auto &members) {
    for (auto &[place, member] : members)
      if (is_surface && member.is_surface && member.name == name)
        member.name = other;
  };
  rename_in(numbered);
  rename_in(unnumbered);
}

// Names that share a number, as inlet1 and outlet1 do, each become a group. The number stands for
// all of them.
void AbaqusGroups::assign_numbers(MeshListing &mesh) const {
  std::map<std::pair<unsigned, long>, std::set<std::string>> names;
  const auto key_of = [&](const std::size_t place, const Member &member) {
    return std::pair(dimension_of(mesh.elements[place].type.shape), member.number);
  };
  for (const auto &[place, member] : numbered)
    names[key_of(place, member)].insert(member.name);
  for (const auto &[place, member] : numbered) {
    mesh.elements[place].groups.push_back(member.number);
    if (names[key_of(place, member)].size() > 1)
      join_named(mesh, place, member.name);
  }
  for (const auto &[key, all] : names)
    mesh.names.emplace(key, join(all, " + "));
}

// Cells of one number keep it as their id, so a set must not cut a numbered group in two.
bool AbaqusGroups::assign_set(const std::string &name, const Set &set, MeshListing &mesh) const {
  const auto kind_of = [&](const std::size_t place) {
    const Element &element = mesh.elements[place];
    return std::pair(dimension_of(element.type.shape), element.groups);
  };
  std::set<std::pair<unsigned, std::vector<long>>> whole;
  for (const std::size_t place : set.places)
    if (const std::vector<long> &own = mesh.elements[place].groups;
        set.serves_surface ||
        std::any_of(own.begin(), own.end(), [](long n) { return n <= max_id; }))
      whole.insert(kind_of(place));
  for (std::size_t place = 0; place < mesh.elements.size() && !whole.empty(); ++place)
    if (set.places.count(place) == 0 && whole.count(kind_of(place)) != 0)
      return false;
  for (const std::size_t place : set.places)
    join_named(mesh, place, name);
  return !set.places.empty();
}

void AbaqusGroups::assign(MeshListing &mesh) const {
  assign_numbers(mesh);
  for (const auto &[place, member] : unnumbered)
    join_named(mesh, place, member.name);

  std::set<std::string> known{""};
  for (const auto &entry : mesh.names)
    known.insert(entry.second);
  std::vector<std::string> left_out;
  for (const auto &[name, set] : sets) {
    const auto is_its_group = [&, &name = name](const std::size_t place) {
      const Element &element = mesh.elements[place];
      return std::any_of(element.groups.begin(), element.groups.end(), [&](const long group) {
        const auto found = mesh.names.find({dimension_of(element.type.shape), group});
        return found != mesh.names.end() && found->second == name;
      });
    };
    if (set.is_internal || name.empty() ||
        (!set.places.empty() && std::all_of(set.places.begin(), set.places.end(), is_its_group)))
      continue;
    // A material of the same name would be merged with it.
    const bool is_taken =
        std::any_of(set.places.begin(), set.places.end(), [&, &name = name](auto place) {
          return std::any_of(mesh.names.begin(), mesh.names.end(), [&](const auto &entry) {
            return entry.second == name &&
                   entry.first.first == dimension_of(mesh.elements[place].type.shape);
          });
        });
    if (is_taken || !assign_set(name, set, mesh))
      left_out.push_back(name);
    known.insert(name);
  }
  if (!left_out.empty())
    mesh.warnings.push_back(
        concat("These element sets of the mesh file are left out, as each is empty, has a "
               "material's name, or would split a numbered material or block: ",
               some_of(left_out), ". To use one, give it a material of its own."));
  for (const std::string &name : node_sets)
    if (known.count(name) == 0 && !starts_with(name, "_"))
      mesh.group_named(0, name); // The check of the mesh names what is neither cells nor faces.
}

} // namespace steklov::internal
