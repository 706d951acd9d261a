#pragma once

#include "mesh/formats/formats.h"

namespace steklov::internal {

/// The arrays that VTK's legacy and XML files have in common.
struct VtkGrid {
  std::vector<double> points, connectivity, offsets{0}, types; ///< `offsets` ends each cell.
  std::optional<std::vector<double>> ids;
  bool has_cell_data = false;
};

/// The names of the cell data that hold ids, in lower case. An earlier name takes precedence.
inline constexpr std::array<std::string_view, 10> vtk_id_names{
    "materialid", "cellentityids", "material",  "materialids", "material_id",
    "attribute",  "gmsh:physical", "medit:ref", "cell_tags",   "mat_id"};

/// The size of a binary number, by its type's name in either kind of file.
std::size_t vtk_size_of(const std::string &type);

std::vector<double> vtk_numbers(std::string_view bytes, const std::string &type, bool big_endian);

/// Adds the grid to the mesh.
void list_vtk_grid(const VtkGrid &grid, MeshListing &mesh);

} // namespace steklov::internal
