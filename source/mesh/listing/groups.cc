#include "mesh/listing/groups.h"

#include "support/text.h"

#include <algorithm>

namespace steklov::internal {
namespace {

bool is_number(const std::string &text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
}

} // namespace

Groups number_groups(const MeshListing &mesh, const unsigned dim,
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
  Groups result;
  for (auto &[number, group] : groups) {
    if (number <= max_id)
      group.number = unsigned(number);
    if (const auto name = mesh.names.find({dim, number}); name != mesh.names.end())
      group.name = valid_utf8(name->second);
    result.push_back(std::move(group));
  }
  return result;
}

std::optional<MeshGroup> find_group(const Groups &groups, const std::string &name) {
  std::optional<MeshGroup> found;
  for (unsigned attempt = 0; attempt < 3 && !found && !name.empty(); ++attempt)
    for (const MeshGroup &group : groups)
      if (attempt == 0   ? group.number && std::to_string(*group.number) == name
          : attempt == 1 ? group.name == name
                         : lower(group.name) == lower(name)) {
        found = found.value_or(group);
        found->ids.insert(group.ids.begin(), group.ids.end());
      }
  return found;
}

MeshGroup require_group(const Groups &groups, const std::string &name, const std::string &kind) {
  if (const auto found = find_group(groups, name))
    return *found;
  std::vector<std::string> labels(groups.size());
  std::transform(groups.begin(), groups.end(), labels.begin(), label_of);
  fail("the mesh has no ", kind, is_number(name) ? " id " + name : " named " + quote(name),
       ". Its ids are ", join(labels), '.',
       labels == std::vector<std::string>{"0"} && kind == "boundary"
           ? " A generator numbers the sides if its colorize argument is true, and Gmsh does so by "
             "physical groups."
           : "");
}

std::string label_of(const MeshGroup &group) {
  return trim(concat(group.number ? std::to_string(*group.number) : "", ' ',
                     group.name.empty() ? "" : quote(group.name)));
}

} // namespace steklov::internal
