#include "mesh/formats/formats.h"

#include "support/binary.h"

namespace steklov::internal {
namespace {

long whole(const double x) {
  if (!(std::abs(x) < 1e15) || x != std::floor(x))
    fail("an index or an id is ", x, ", and not a whole number. The file is corrupt.");
  return long(x);
}

/// The type of a cell with VTK's `code`. Its order follows from its number of nodes.
ElementType type_of(const long code, const std::size_t size) {
  static const std::map<Shape, std::vector<long>> codes = {
      {Shape::point, {1}},
      {Shape::line, {3, 21, 35, 68}},
      {Shape::triangle, {5, 22, 34, 69}},
      {Shape::quadrilateral, {8, 9, 23, 28, 70}},
      {Shape::tetrahedron, {10, 24, 71}},
      {Shape::wedge, {13, 26, 32, 73}},
      {Shape::pyramid, {14, 27, 37, 74}},
      {Shape::hexahedron, {11, 12, 25, 29, 72}}};
  constexpr long polygon = 7, first_curved = 21;
  for (const auto &[shape, own] : codes) {
    if (code == polygon ? dimension_of(shape) != 2 || n_corners(shape) != size
                        : std::count(own.begin(), own.end(), code) == 0)
      continue;
    for (unsigned order = 1; order <= (code < first_curved ? 1 : max_element_order); ++order)
      if (const ElementType type{shape, order, true, Numbering::vtk}; n_nodes(type) == size)
        return type;
      else if (n_nodes(type) > size)
        break;
    // Nodes beyond the edges', as in the triangle of 7, only shape the inside.
    const ElementType quadratic{shape, 2, false, Numbering::vtk};
    if (code >= first_curved &&
        (n_nodes(quadratic) == size || (shape == Shape::triangle && size == 7)))
      return quadratic;
    fail("a cell of type ", code, " has ", size, " nodes, which does not fit its type.");
  }
  fail("it has cells of VTK's type ", code, ", such as polygons, polyhedra or Bezier cells, which ",
       "are not supported.");
}

/// Files do not say reliably which of VTK's two numberings of a hexahedron they use. So this tests
/// which of the two swapped edges the nodes lie nearer to.
bool has_old_numbering(const MeshListing &mesh, const Element &cell) {
  const auto at = [&](const std::size_t i) {
    const auto found = mesh.nodes.find(cell.nodes[i]);
    return found == mesh.nodes.end() ? Vec3{} : found->second;
  };
  const std::size_t n = cell.type.order - 1;
  return dot(at(8 + 10 * n) - at(8 + 11 * n), at(2) - at(3)) < 0;
}

} // namespace

std::size_t vtk_size_of(const std::string &type) {
  static const std::vector<std::pair<std::string, std::size_t>> sizes = {
      {"64", 8},    {"32", 4},   {"16", 2},   {"8", 1},   {"double", 8},   {"float", 4},
      {"short", 2}, {"long", 8}, {"char", 1}, {"int", 4}, {"vtkidtype", 4}};
  for (const auto &[part, size] : sizes)
    if (type.find(part) != std::string::npos)
      return size;
  fail("the data type ", quote(type), " is unknown.");
}

std::vector<double> vtk_numbers(const std::string_view bytes, const std::string &type,
                                const bool big_endian) {
  const bool is_real = type.find("float") != std::string::npos || type == "double";
  const bool is_signed = type.find('u') == std::string::npos;
  const char kind = is_real ? 'f' : (is_signed ? 'i' : 'u');
  return decode_numbers(bytes, {kind, vtk_size_of(type), big_endian});
}

void list_vtk_grid(const VtkGrid &grid, MeshListing &mesh) {
  const std::size_t n_cells = grid.types.size();
  if (grid.offsets.size() != n_cells + 1 || (grid.ids && grid.ids->size() != n_cells))
    fail("its arrays differ in their counts of cells. The file is corrupt.");
  if (!std::is_sorted(grid.offsets.begin(), grid.offsets.end()) || grid.offsets[0] != 0 ||
      grid.offsets.back() != double(grid.connectivity.size()))
    fail("the offsets do not rise from 0 to ", grid.connectivity.size(), ". The file is corrupt.");
  for (const double offset : grid.offsets)
    whole(offset);

  // deal.II's DataOut and others give each cell its own points.
  const std::size_t n_points = grid.points.size() / 3;
  const bool shares_points = grid.connectivity.size() != n_points || n_cells == 1;
  std::map<Vec3, long> first_at;
  std::vector<long> numbers;
  for (std::size_t i = 0; i < n_points; ++i) {
    const Vec3 x{grid.points[3 * i], grid.points[3 * i + 1], grid.points[3 * i + 2]};
    if (!is_finite(norm(x)))
      fail("the point ", i, " is not finite.");
    const long next = long(mesh.nodes.size());
    numbers.push_back(shares_points ? next : first_at.emplace(x, next).first->second);
    mesh.nodes.emplace(numbers.back(), x);
  }

  for (std::size_t i = 0; i < n_cells; ++i) {
    const auto begin = std::size_t(grid.offsets[i]), end = std::size_t(grid.offsets[i + 1]);
    const long code = whole(grid.types[i]), id = grid.ids ? whole((*grid.ids)[i]) : 0;
    if (id < -1 || id > max_id) // deal.II and Gmsh write -1 for none.
      fail("the cell ", i, " has the id ", id, ", outside 0 to ", max_id, '.');
    Element cell{long(mesh.elements.size()), type_of(code, end - begin), {std::max(id, 0L)}};
    for (std::size_t k = begin; k < begin + n_nodes(cell.type); ++k) {
      const long point = whole(grid.connectivity[k]);
      if (point < 0 || point >= long(n_points))
        fail("the cell ", i, " uses the node ", point, ", which is not defined.");
      cell.nodes.push_back(numbers[point]);
    }
    constexpr long pixel = 8, voxel = 11, lagrange_hexahedron = 72;
    for (std::size_t k = 2; k < cell.nodes.size() && (code == pixel || code == voxel); k += 4)
      std::swap(cell.nodes[k], cell.nodes[k + 1]);
    if (code == lagrange_hexahedron && cell.type.order > 1 && has_old_numbering(mesh, cell))
      cell.type.numbering = Numbering::old_vtk;
    mesh.elements.push_back(std::move(cell));
  }
  if (grid.has_cell_data && !grid.ids && mesh.warnings.empty())
    mesh.warnings.emplace_back("The mesh file's cell data have no array named material, MaterialID "
                               "or CellEntityIds, so all material and boundary ids are 0.");
}

} // namespace steklov::internal
