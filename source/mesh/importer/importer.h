#pragma once

#include "mesh/importer/protocol.h"
#include "mesh/listing/revolution.h"

#include <optional>

#include <vector>

namespace steklov::internal {

using protocol::Spot;

/// A file in Gmsh's format 2.2, from the lines of its three sections.
std::string gmsh_file(const std::string &names, const std::string &nodes,
                      const std::string &elements);

/// These two return the mesh at `path` in that format. Gmsh tells the format by the extension.
std::string convert_exodus(const std::string &path);
std::string convert_with_gmsh(const std::string &path);

/// Meshes a geometry. An element's second tag is its guide plus one, or zero if it is flat.
std::string mesh_geometry(const std::string &path, double size, const std::vector<Spot> &spots);

/// Each guide of the geometry that was meshed last, if it has such a closed form.
std::vector<std::optional<Revolution>> describe_guides();

/// Moves each point to the nearest one on a curve or surface of the geometry that was meshed last.
void project_on_geometry(unsigned guide, std::vector<Vec3> &points);

} // namespace steklov::internal
