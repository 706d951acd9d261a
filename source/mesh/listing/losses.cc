#include "mesh/listing/check_mesh.h"

#include "support/text.h"

#include <unordered_set>

namespace steklov::internal {
namespace {

using IsFace = std::function<bool(const NodeKey &)>;

/// Names the groups that are neither cells nor faces of the mesh.
void warn_of_lost_groups(CheckedMesh &mesh, const MeshListing &listing) {
  std::set<std::string> known{""};
  for (const auto *groups : {&mesh.file.materials, &mesh.file.boundaries})
    for (const MeshGroup &group : *groups)
      known.insert(group.name);
  std::vector<std::string> lost;
  for (const auto &entry : listing.names)
    if (known.insert(valid_utf8(entry.second)).second)
      lost.push_back(entry.second);
  if (!lost.empty())
    mesh.file.warnings.push_back(
        concat("These groups of the mesh file are left out, as they hold no ",
               "cells and no faces: ", some_of(lost), '.'));
}

/// Elements of a lower dimension only mark the cells' faces and edges. Any others, such as a shell
/// or a beam that sticks out, are lost.
void warn_of_lost_elements(CheckedMesh &mesh, const std::vector<Element> &elements,
                           const IsFace &is_face) {
  std::unordered_set<long> corners;
  std::vector<const Element *> lost;
  for (const Element &element : elements) {
    const unsigned dim = dimension_of(element.type.shape);
    if (dim == 0 || dim == mesh.dim || element.guide)
      continue;
    for (std::size_t k = corners.empty() && dim + 1 < mesh.dim ? 0 : mesh.cells.size();
         k < mesh.cells.size(); ++k)
      for (const long node : corners_of(mesh.cells[k].element))
        corners.insert(node);
    if (dim + 1 == mesh.dim ? !is_face(key_of(corners_of(element)))
                            : corners.count(element.nodes[0]) + corners.count(element.nodes[1]) < 2)
      lost.push_back(&element);
  }
  if (!lost.empty())
    mesh.file.warnings.push_back(
        concat("The mesh file has lines or faces that are no part of a cell. ", lost.size(),
               " are left out, such as ", mesh.name_of(*lost[0]), '.'));
}

} // namespace

void warn_of_losses(CheckedMesh &mesh, const MeshListing &listing, const IsFace &is_face) {
  warn_of_lost_groups(mesh, listing);
  warn_of_lost_elements(mesh, listing.elements, is_face);
}

} // namespace steklov::internal
