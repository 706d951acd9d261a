#include "mesh/formats/formats.h"

#include "support/binary.h"

#include <set>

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
    // Nodes beyond the edges' lie in the middle of triangles, or of the cell.
    const ElementType quadratic{shape, 2, false, Numbering::vtk};
    if (code >= first_curved &&
        (n_nodes(quadratic) == size || (shape == Shape::triangle && size == 7) ||
         (shape == Shape::tetrahedron && size == 15)))
      return quadratic;
    if (code >= first_curved && shape == Shape::wedge && size == 21)
      return {shape, 2, true, Numbering::vtk};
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

/// The tetrahedron of 15 nodes and the wedge of 21 are quadratic, but for a node in the middle of
/// each triangle, which adds a cubic bulge. If one does, the cell becomes a cubic one.
void add_bulges(const std::vector<Vec3> &middles, Element &cell, MeshListing &mesh) {
  const Shape shape = cell.type.shape;
  std::vector<Vec3> points;
  for (const long node : cell.nodes)
    points.push_back(mesh.nodes.at(node));
  const ElementMap quadratic(cell.type, points);
  const ElementType cubic{shape, 3};
  const std::vector<LatticePoint> &lattice = lattice_of(cubic);
  const auto place = [&](const LatticePoint &at) {
    return quadratic({at[0] / 3., at[1] / 3., at[2] / 3.});
  };
  std::vector<Vec3> nodes(lattice.size());
  std::transform(lattice.begin(), lattice.end(), nodes.begin(), place);

  const std::vector<LatticePoint> centres =
      shape == Shape::wedge ? std::vector<LatticePoint>{{1, 1, 0}, {1, 1, 3}}
                            : std::vector<LatticePoint>{{1, 1, 0}, {1, 0, 1}, {0, 1, 1}, {1, 1, 1}};
  bool bulges = false;
  for (const LatticePoint &centre : centres) {
    const Vec3 x = place(centre);
    const Vec3 offset = *std::min_element(middles.begin(), middles.end(), [&](auto &a, auto &b) {
      return norm(a - x) < norm(b - x);
    }) - x;
    bulges = bulges || norm(offset) > 1e-12 * norm(points[1] - points[0]);
    for (std::size_t k = 0; k < lattice.size(); ++k)
      if (shape == Shape::wedge ? lattice[k][0] == 1 && lattice[k][1] == 1 : lattice[k] == centre)
        nodes[k] = nodes[k] + (1 - std::abs(lattice[k][2] - centre[2]) / 3.) * offset;
  }
  if (!bulges)
    return;
  cell.type = cubic;
  cell.nodes.resize(n_corners(shape));
  while (cell.nodes.size() < nodes.size()) {
    mesh.nodes.emplace(long(mesh.nodes.size()), nodes[cell.nodes.size()]);
    cell.nodes.push_back(long(mesh.nodes.size()) - 1);
  }
}

/// deal.II and Gmsh write -1 for no id. In MED, whose tags meshio passes on, all ids of cells are
/// negative.
std::vector<long> ids_of(const VtkGrid &grid) {
  std::vector<long> ids(grid.types.size());
  if (grid.ids)
    std::transform(grid.ids->begin(), grid.ids->end(), ids.begin(), whole);
  const std::set<long> all(ids.begin(), ids.end());
  const bool are_negated =
      !all.empty() && *all.rbegin() <= 0 && (grid.id_name == "cell_tags" || *all.begin() < -1);
  for (std::size_t i = 0; i < ids.size(); ++i) {
    const long id = are_negated ? -ids[i] : ids[i];
    if (id < -1 || id > max_id)
      fail("the cell ", i, " has the id ", ids[i], ", outside 0 to ", max_id, '.');
    ids[i] = std::max(id, 0L);
  }
  return ids;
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
  for (long node = 0; node < long(mesh.nodes.size()); ++node)
    first_at.emplace(mesh.nodes.at(node), node);
  std::vector<long> numbers;
  for (std::size_t i = 0; i < n_points; ++i) {
    const Vec3 x{grid.points[3 * i], grid.points[3 * i + 1], grid.points[3 * i + 2]};
    if (!is_finite(norm(x)))
      fail("the point ", i, " is not finite.");
    const long next = long(mesh.nodes.size());
    const auto earlier = shares_points ? first_at.find(x) : first_at.emplace(x, next).first;
    numbers.push_back(earlier == first_at.end() ? next : earlier->second);
    mesh.nodes.emplace(numbers.back(), x);
  }

  const std::vector<long> ids = ids_of(grid);
  for (std::size_t i = 0; i < n_cells; ++i) {
    if (i < grid.ghosts.size() && whole(grid.ghosts[i]) % 2 == 1)
      continue;
    const auto begin = std::size_t(grid.offsets[i]), end = std::size_t(grid.offsets[i + 1]);
    const long code = whole(grid.types[i]);
    Element cell{long(mesh.elements.size()), type_of(code, end - begin), {ids[i]}};
    for (std::size_t k = begin; k < end; ++k) {
      const long point = whole(grid.connectivity[k]);
      if (point < 0 || point >= long(n_points))
        fail("the cell ", i, " uses the node ", point, ", which is not defined.");
      cell.nodes.push_back(numbers[point]);
    }
    const std::size_t n_middles = cell.nodes.size() - n_nodes(cell.type);
    if (n_middles > 0 && cell.type.shape == Shape::wedge) // Its triangles come before its sides.
      std::rotate(cell.nodes.begin() + 15, cell.nodes.begin() + 17, cell.nodes.begin() + 20);
    std::vector<Vec3> middles;
    for (; middles.size() < n_middles; cell.nodes.pop_back())
      middles.push_back(mesh.nodes.at(cell.nodes.back()));
    if (n_middles > 1)
      add_bulges({middles.begin() + 1, middles.end()}, cell, mesh);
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
