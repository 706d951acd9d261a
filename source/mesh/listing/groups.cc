#include "mesh/listing/check_mesh.h"

#include "support/text.h"

#include <algorithm>

namespace steklov::internal {

std::vector<MeshGroup> number_groups(const MeshListing &mesh, const unsigned dim,
                                     std::map<std::vector<long>, unsigned> &ids) {
  unsigned last = 0;
  std::map<long, unsigned> n_lists;
  for (const auto &entry : ids)
    for (const long group : entry.first) {
      last = std::max(last, group <= max_id ? unsigned(group) : 0);
      ++n_lists[group];
    }

  // A list takes the number of a group that no other list can claim.
  std::map<long, MeshGroup> groups;
  for (auto &[list, id] : ids) {
    const auto own = list.size() == 1
                         ? list.begin()
                         : std::find_if(list.begin(), list.end(),
                                        [&](const long group) { return n_lists[group] == 1; });
    id = own != list.end() && *own <= max_id ? unsigned(*own) : ++last;
    for (const long group : list)
      groups[group].ids.insert(id);
  }
  std::vector<MeshGroup> result;
  for (auto &[number, group] : groups) {
    if (number <= max_id)
      group.number = unsigned(number);
    if (const auto name = mesh.names.find({dim, number}); name != mesh.names.end())
      group.name = valid_utf8(name->second);
    result.push_back(std::move(group));
  }
  return result;
}

namespace {

/// `kind` is "material" or "boundary".
MeshGroup require_group(const std::vector<MeshGroup> &groups, const std::string &name,
                        const std::string &kind) {
  if (const auto found = find_group(groups, name))
    return *found;
  std::vector<std::string> labels(groups.size());
  std::transform(groups.begin(), groups.end(), labels.begin(), std::mem_fn(&MeshGroup::label));
  fail("The mesh has no ", kind, is_digits(name) ? " id " + name : " named " + quote(name),
       ". Its ids are ", join(labels), '.',
       labels == std::vector<std::string>{"0"} && kind == "boundary"
           ? " A generator numbers the sides if its colorize argument is true, and Gmsh does so by "
             "physical groups."
           : "");
}

} // namespace
} // namespace steklov::internal

namespace steklov {

std::string MeshGroup::label() const {
  return internal::trim((number ? std::to_string(*number) : "") + ' ' +
                        (name.empty() ? "" : internal::quote(name)));
}

std::optional<MeshGroup> find_group(const std::vector<MeshGroup> &groups, const std::string &name) {
  std::optional<MeshGroup> found;
  for (unsigned attempt = 0; attempt < 3 && !found && !name.empty(); ++attempt)
    for (const MeshGroup &group : groups)
      if (attempt == 0   ? group.number && std::to_string(*group.number) == name
          : attempt == 1 ? group.name == name
                         : internal::lower(group.name) == internal::lower(name)) {
        found = found.value_or(group);
        found->ids.insert(group.ids.begin(), group.ids.end());
      }
  return found;
}

std::set<unsigned> MeshFile::material_ids(const std::string &group) const {
  return internal::require_group(materials, group, "material").ids;
}

std::set<unsigned> MeshFile::boundary_ids(const std::string &group) const {
  return internal::require_group(boundaries, group, "boundary").ids;
}

std::map<unsigned, unsigned>
MeshFile::inner_boundaries(const std::vector<std::string> &groups) const {
  std::set<unsigned> ids;
  for (const std::string &name : groups) {
    MeshGroup group = internal::require_group(boundaries, name, "boundary");
    if (!group.is_inner)
      internal::fail("The group ", group.label(),
                     " is no inner boundary: it has faces at the outer one.");
    ids.merge(group.ids);
  }
  std::map<unsigned, unsigned> faces;
  std::copy_if(inner_ids.begin(), inner_ids.end(), std::inserter(faces, faces.end()),
               [&](const auto &face) { return ids.count(face.second) != 0; });
  return faces;
}

} // namespace steklov
