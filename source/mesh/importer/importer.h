#pragma once

#include "mesh/importer/protocol.h"

#include <vector>

namespace steklov::internal {

using protocol::Spot;

/// Each gives a mesh in Gmsh's format 2.2. The extension of `path` tells its kind.
std::string convert_exodus(const std::string &path);
std::string convert_with_gmsh(const std::string &path);

/// Meshes a geometry. An element's second tag is its guide plus one, or zero if it is flat.
std::string mesh_geometry(const std::string &path, double size, const std::vector<Spot> &spots);

void project_on_geometry(unsigned guide, std::vector<Vec3> &points);

} // namespace steklov::internal
