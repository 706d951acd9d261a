#include "output/vtu_piece.h"

#include "mesh/listing/element_type.h"

#include <deal.II/base/utilities.h>

#include <cstring>

namespace steklov::internal {
namespace {

template <typename Item>
void write_array(std::ostream &out, const char *type, const std::string &attributes,
                 const Item *items, const std::size_t n) {
  const std::uint64_t size = n * sizeof(Item);
  std::vector<unsigned char> bytes(sizeof size + size);
  std::memcpy(bytes.data(), &size, sizeof size);
  std::memcpy(bytes.data() + sizeof size, items, size);
  out << "<DataArray type=\"" << type << "\" " << attributes << " format=\"binary\">\n"
      << dealii::Utilities::encode_base64(bytes) << "\n</DataArray>\n";
}

} // namespace

void VtuPiece::add_values(const std::size_t k, const unsigned n_parts,
                          const std::vector<Complex> &values) {
  for (unsigned part = 0; part < n_parts; ++part)
    for (const Complex value : values)
      fields[k * n_parts + part].push_back(OutputField::part_of(value, part));
}

void VtuPiece::write(const std::vector<std::string> &names, const std::optional<double> time,
                     const bool double_precision, std::ostream &out) const {
  const auto write_reals = [&](const std::string &attributes, const double *first,
                               const std::size_t n) {
    if (double_precision)
      return write_array(out, "Float64", attributes, first, n);
    if (!(max_norm(n, first) <= std::numeric_limits<float>::max()))
      fail(beyond_single_precision);
    write_array(out, "Float32", attributes, std::vector<float>(first, first + n).data(), n);
  };
  out << R"(<?xml version="1.0"?>)" << '\n'
      << R"(<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" byte_order=")"
      << (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "Little" : "Big")
      << "Endian\">\n<UnstructuredGrid>\n";
  if (time) {
    out << "<FieldData>\n";
    write_array(out, "Float64", R"(Name="TIME" NumberOfTuples="1")", &*time, 1);
    out << "</FieldData>\n";
  }
  out << "<Piece NumberOfPoints=\"" << points.size() << "\" NumberOfCells=\"" << ends.size()
      << "\">\n<Points>\n";
  write_reals(R"(NumberOfComponents="3")", points[0].data(), 3 * points.size());
  out << "</Points>\n<Cells>\n";
  write_array(out, "Int64", R"(Name="connectivity")", nodes.data(), nodes.size());
  write_array(out, "Int64", R"(Name="offsets")", ends.data(), ends.size());
  write_array(out, "UInt8", R"(Name="types")", types.data(), types.size());
  out << "</Cells>\n<PointData>\n";
  for (std::size_t k = 0; k < names.size(); ++k)
    write_reals("Name=\"" + names[k] + '"', fields[k].data(), fields[k].size());
  out << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

VtuPiece piece_of_tiles(const std::vector<OutputField> &solutions,
                        const std::map<unsigned, std::vector<Tile>> &tiles, const bool high_order) {
  const LeafMesh &mesh = solutions[0].mesh;
  const unsigned dim = mesh.dim;
  VtuPiece piece(solutions.size() * solutions[0].n_parts);
  for (const auto &[intervals, some] : tiles)
    for (const auto &[leaf, grid] : some) {
      const unsigned order = high_order ? intervals : 1, n = intervals / order;
      for (std::size_t cell = 0; cell < power(n, dim); ++cell) {
        const Extents at = unravel(cell, cube(dim, n));
        for (const LatticePoint &node :
             lattice_of({dim == 2 ? Shape::quadrilateral : Shape::hexahedron, order, true,
                         Numbering::old_vtk}))
          piece.nodes.push_back(std::int64_t(
              piece.points.size() + ravel({at[0] + node[0], at[1] + node[1], at[2] + node[2]},
                                          cube(dim, intervals + 1))));
        piece.end_cell(high_order ? (dim == 2 ? 70 : 72) : (dim == 2 ? 9 : 12));
      }
      for (const Vec3 &x : mesh.geometry[leaf].point_list(grid))
        piece.points.push_back(x);
      for (std::size_t k = 0; k < solutions.size(); ++k)
        piece.add_values(k, solutions[k].n_parts, solutions[k].values(leaf, grid));
    }
  return piece;
}

} // namespace steklov::internal
