#pragma once

#include "mesh/listing/listing.h"

#include <steklov/mesh_group.h>

namespace steklov::internal {

/// In a triangulation a cell or face has one id, but in a file it may be in several groups. The
/// keys of `ids` are the lists of groups that occur among the elements of dimension `dim`. This
/// gives each list its id, and returns the groups in the order of their numbers.
std::vector<MeshGroup> number_groups(const MeshListing &mesh, unsigned dim,
                                     std::map<std::vector<long>, unsigned> &ids);

} // namespace steklov::internal
