#include "mesh/mesh_file.h"

#include <algorithm>
#include <map>

namespace steklov::internal {
namespace {

std::string keyword(Scanner &in) {
  return lower(std::string(in.word()));
}

/// Passes over field data and metadata.
void skip_to(Scanner &in, const std::string &wanted) {
  while (keyword(in) != wanted) {
  }
}

std::vector<long> read_integers(Scanner &in, const long n) {
  std::vector<long> values;
  while (long(values.size()) < n)
    values.push_back(in.integer());
  return values;
}

/// Each cell's nodes, from either the old layout or that of version 5.
std::vector<std::vector<long>> read_cells(Scanner &in) {
  const long n = in.count(), size = in.count();
  std::vector<std::vector<long>> cells;
  if (lower(std::string(in.peek())) != "offsets") {
    while (long(cells.size()) < n)
      cells.push_back(read_integers(in, in.count()));
    return cells;
  }
  in.word();
  in.word();
  const std::vector<long> offsets = read_integers(in, n);
  if (n == 0 || offsets[0] != 0 || offsets.back() != size ||
      !std::is_sorted(offsets.begin(), offsets.end()))
    in.reject("the OFFSETS do not rise from 0 to ", size, ". The file is corrupt.");
  skip_to(in, "connectivity");
  in.word();
  for (long i = 1; i < n; ++i)
    cells.push_back(read_integers(in, offsets[i] - offsets[i - 1]));
  return cells;
}

Element read_type(Scanner &in, const long number, const std::vector<long> &nodes) {
  constexpr long pixel = 8, voxel = 11;
  static const std::map<long, Shape> shapes = {
      {1, Shape::point},          {3, Shape::line},
      {5, Shape::triangle},       {pixel, Shape::quadrilateral},
      {9, Shape::quadrilateral},  {10, Shape::tetrahedron},
      {voxel, Shape::hexahedron}, {12, Shape::hexahedron},
      {13, Shape::wedge},         {14, Shape::pyramid}};
  const auto shape = shapes.find(in.integer());
  if (shape == shapes.end())
    in.reject_high_order();
  if (nodes.size() != n_corners(shape->second))
    in.reject("the cell ", number, " has ", nodes.size(), " nodes, which does not fit its type.");
  Element element{number, shape->second};
  std::copy(nodes.begin(), nodes.end(), element.nodes.begin());
  if (shape->first == pixel || shape->first == voxel) {
    std::swap(element.nodes[2], element.nodes[3]);
    std::swap(element.nodes[6], element.nodes[7]);
  }
  return element;
}

/// From deal.II's MaterialID or Gmsh's CellEntityIds, as scalars or in a field. Both write -1 for
/// none.
void read_ids(Scanner &in, MeshListing &mesh) {
  bool in_cell_data = false;
  std::size_t n_cell_words = 0;
  for (std::string before, word; !in.at_end(); before = word) {
    word = keyword(in);
    if (word == "cell_data" || word == "point_data")
      in_cell_data = word == "cell_data";
    n_cell_words += in_cell_data ? 1 : 0;
    if (!in_cell_data || (word != "materialid" && word != "cellentityids"))
      continue;
    in.line();
    if (before == "scalars") {
      in.expect("LOOKUP_TABLE");
      in.word();
    }
    for (Element &element : mesh.elements)
      if (const long id = in.integer(); id != -1)
        element.id = id;
    return;
  }
  constexpr std::size_t n_header_words = 5; // The fewest before an array's values.
  if (n_cell_words > 2 && n_cell_words < n_header_words + mesh.elements.size())
    in.reject("the cell data end too early. The file is truncated.");
  if (n_cell_words > 0)
    mesh.warnings.emplace_back("The mesh file's cell data have no array named MaterialID or "
                               "CellEntityIds, so all material and boundary ids are 0.");
}

} // namespace

MeshListing read_vtk(Scanner &in) {
  in.word();
  in.line();
  in.line(); // The title.
  if (keyword(in) != "ascii")
    in.reject("it is not marked ASCII. Save a binary file again as ASCII.");
  in.expect("DATASET");
  if (keyword(in) != "unstructured_grid")
    in.reject("the data set must be an UNSTRUCTURED_GRID.");

  MeshListing mesh;
  skip_to(in, "points");
  const long n_points = in.count();
  in.word();
  for (long i = 0; i < n_points; ++i)
    in.add_node(mesh, i, in.point());
  if (lower(std::string(in.peek())) == "metadata")
    skip_to(in, "cells");
  else
    in.expect("CELLS");
  const std::vector<std::vector<long>> cells = read_cells(in);
  in.expect("CELL_TYPES");
  if (in.count() != long(cells.size()))
    in.reject("CELL_TYPES and CELLS differ in their counts. The file is corrupt.");
  for (const std::vector<long> &nodes : cells)
    mesh.elements.push_back(read_type(in, long(mesh.elements.size()), nodes));
  read_ids(in, mesh);
  return mesh;
}

} // namespace steklov::internal
