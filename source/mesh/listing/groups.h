#pragma once

#include "mesh/listing/listing.h"

#include <steklov/mesh_group.h>

namespace steklov::internal {

using Groups = std::vector<MeshGroup>;

struct MeshGroups {
  Groups materials, boundaries;
};

/// Gives an id to each of these lists of groups, whose members have the dimension `dim`.
Groups number_groups(const MeshListing &mesh, unsigned dim,
                     std::map<std::vector<long>, unsigned> &ids);

/// All that have this number, or else this name, or else this name in another case, as one.
std::optional<MeshGroup> find_group(const Groups &groups, const std::string &name);

/// The same, but throws if there is none. `kind` is "material" or "boundary".
MeshGroup require_group(const Groups &groups, const std::string &name, const std::string &kind);

/// As in 1 'inlet'.
std::string label_of(const MeshGroup &group);

} // namespace steklov::internal
