#include "output/output.h"

#include "mesh/listing/element_type.h"

#include <deal.II/base/utilities.h>

#include <cstring>

namespace steklov::internal {
namespace {

template <typename Item>
void write_array(std::ostream &out, const char *type, const std::string &attributes,
                 const std::vector<Item> &items) {
  const std::uint64_t size = items.size() * sizeof(Item);
  std::vector<unsigned char> bytes(sizeof size + size);
  std::memcpy(bytes.data(), &size, sizeof size);
  std::memcpy(bytes.data() + sizeof size, items.data(), size);
  out << "<DataArray type=\"" << type << "\" " << attributes << " format=\"binary\">\n"
      << dealii::Utilities::encode_base64(bytes) << "\n</DataArray>\n";
}

struct Cells {
  /// Those of a tile whose points start at `first`.
  void add(const unsigned dim, const unsigned intervals, const bool high_order,
           const std::size_t first) {
    const unsigned order = high_order ? intervals : 1, n = intervals / order;
    for (std::size_t cell = 0; cell < power(n, dim); ++cell) {
      const Extents at = unravel(cell, cube(dim, n));
      for (const LatticePoint &node :
           lattice_of({dim == 2 ? Shape::quadrilateral : Shape::hexahedron, order, true,
                       Numbering::old_vtk}))
        nodes.push_back(
            std::int64_t(first + ravel({at[0] + node[0], at[1] + node[1], at[2] + node[2]},
                                       cube(dim, intervals + 1))));
      ends.push_back(std::int64_t(nodes.size()));
      types.push_back(high_order ? (dim == 2 ? 70 : 72) : (dim == 2 ? 9 : 12));
    }
  }

  std::vector<std::int64_t> nodes, ends;
  std::vector<std::uint8_t> types;
};

} // namespace

void write_double_vtu(const std::vector<OutputField> &solutions,
                      const std::vector<std::string> &names,
                      const std::map<unsigned, std::vector<Tile>> &tiles, const bool high_order,
                      std::ostream &out) {
  const OutputField &data = solutions[0];
  std::vector<Vec3> points;
  std::vector<std::vector<double>> fields(names.size());
  Cells cells;
  for (const auto &[intervals, some] : tiles)
    for (const auto &[leaf, grid] : some) {
      cells.add(data.mesh.dim, intervals, high_order, points.size());
      for (const Vec3 &x : data.mesh.geometry[leaf].point_list(grid))
        points.push_back(x);
      for (std::size_t k = 0; k < solutions.size(); ++k)
        for (const Complex value : solutions[k].values(leaf, grid))
          for (unsigned part = 0; part < data.n_parts; ++part)
            fields[k * data.n_parts + part].push_back(OutputField::part_of(value, part));
    }

  out << R"(<?xml version="1.0"?>)" << '\n'
      << R"(<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" byte_order=")"
      << (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "Little" : "Big")
      << "Endian\">\n<UnstructuredGrid>\n";
  if (data.time) {
    out << "<FieldData>\n";
    write_array(out, "Float64", R"(Name="TIME" NumberOfTuples="1")", std::vector{*data.time});
    out << "</FieldData>\n";
  }
  out << "<Piece NumberOfPoints=\"" << points.size() << "\" NumberOfCells=\"" << cells.ends.size()
      << "\">\n<Points>\n";
  write_array(out, "Float64", R"(NumberOfComponents="3")", points);
  out << "</Points>\n<Cells>\n";
  write_array(out, "Int64", R"(Name="connectivity")", cells.nodes);
  write_array(out, "Int64", R"(Name="offsets")", cells.ends);
  write_array(out, "UInt8", R"(Name="types")", cells.types);
  out << "</Cells>\n<PointData>\n";
  for (std::size_t k = 0; k < names.size(); ++k)
    write_array(out, "Float64", "Name=\"" + names[k] + '"', fields[k]);
  out << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

} // namespace steklov::internal
