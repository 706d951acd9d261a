#pragma once

// This folder turns a file into a MeshListing. Its entry point is find_format(), which chooses
// either one of the readers declared here, or a job for the Importer, which runs Gmsh or netCDF.

#include "mesh/formats/importer.h"
#include "mesh/formats/scanner.h"

namespace steklov::internal {

/// A file format, and how to read it.
struct Format {
  std::string name;                                ///< As describe_mesh() reports it.
  ImportJob job = {};                              ///< Used only if there is no reader.
  std::function<MeshListing(Scanner &)> read = {}; ///< Gets a Scanner over the file's text.
};

/// Tells the format from a file's `bytes` and their `text`, which must outlive the result. Only a
/// script of Gmsh's is told by its extension, so that no other file is ever run. Throws if Steklov
/// does not read the format.
Format find_format(const std::string &bytes, const std::string &text, const Path &path);

/// With `has_guides`, an element's second tag is the index of its guide plus one, and a section
/// $Warning has a line for the user, as the importer writes them.
MeshListing read_gmsh(Scanner &in, bool has_guides = false);
/// Gmsh's number for a type of element that it has.
long gmsh_code_of(const ElementType &type);

MeshListing read_ucd(Scanner &in);
MeshListing read_medit(Scanner &in);
MeshListing read_vtk(Scanner &in);
MeshListing read_vtu(std::string_view text);
MeshListing read_abaqus(Scanner &in);

/// The arrays that VTK's legacy and XML files have in common.
struct VtkGrid {
  std::vector<double> points, connectivity, offsets{0}, types; ///< `offsets` ends each cell.
  std::optional<std::vector<double>> ids;
  std::string id_name;        ///< That of the cell data which gave `ids`.
  std::vector<double> ghosts; ///< VTK's flags. An odd one marks a copy of another piece's cell.
  bool has_cell_data = false;
};

/// The names of the cell data that hold ids, in lower case. An earlier name takes precedence.
inline constexpr std::array<std::string_view, 10> vtk_id_names{
    "materialid", "cellentityids", "material",  "materialids", "material_id",
    "attribute",  "gmsh:physical", "medit:ref", "cell_tags",   "mat_id"};

/// The size of a binary number, by its type's name in either kind of file.
std::size_t vtk_size_of(const std::string &type);

std::vector<double> vtk_numbers(std::string_view bytes, const std::string &type, bool big_endian);

/// Adds the grid to the mesh, and joins it to the earlier pieces where their points coincide.
void list_vtk_grid(const VtkGrid &grid, MeshListing &mesh);

} // namespace steklov::internal
