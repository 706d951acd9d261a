#include "mesh/mesh_file.h"

#include "mesh/slit.h"

#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>
#include <map>
#include <optional>
#include <set>

namespace steklov::internal {
namespace {

using internal::describe;

constexpr double planar = 1e-10; ///< A 2D mesh's spread in z is only a mesher's rounding.

constexpr const char *one_group = " In Gmsh, put each entity into one physical group only.";

/// A face's nodes in rising order; a line's are there twice.
using FaceKey = std::array<long, 4>;

struct Face {
  std::vector<long> nodes; ///< As the first cell that has it runs round it.
  const Element *cell = nullptr;
  bool shared = false;
  std::optional<long> id;
};

FaceKey key_of(const std::vector<long> &nodes) {
  FaceKey key{};
  for (std::size_t i = 0; i < key.size(); ++i)
    key[i] = nodes[i % nodes.size()];
  std::sort(key.begin(), key.end());
  return key;
}

std::vector<long> nodes_of(const Element &element) {
  return {element.nodes.begin(), element.nodes.begin() + n_corners(element.shape)};
}

Vec3 centre_of(const MeshListing &mesh, const std::vector<long> &nodes) {
  Vec3 centre{};
  for (const long node : nodes)
    for (unsigned a = 0; a < 3; ++a)
      centre[a] += mesh.nodes.at(node)[a] / double(nodes.size());
  return centre;
}

std::string name_of(const MeshListing &mesh, const Element &element, const unsigned dim) {
  return concat("the element ", element.number, " at ",
                describe(centre_of(mesh, nodes_of(element)), dim));
}

void check_references(const MeshListing &mesh) {
  for (const Element &element : mesh.elements) {
    if (element.id < 0 || element.id > max_id)
      fail("the element ", element.number, " has the id ", element.id, ", outside 0 to ", max_id,
           '.');
    for (const long node : nodes_of(element))
      if (mesh.nodes.count(node) == 0)
        fail("the element ", element.number, " uses the node ", node, ", which is not defined.");
  }
}

bool is_flat(const MeshListing &mesh) {
  Vec3 low{HUGE_VAL, HUGE_VAL, HUGE_VAL}, high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (const Element &element : mesh.elements)
    for (const long node : nodes_of(element))
      for (unsigned a = 0; a < 3 && element.shape == Shape::quadrilateral; ++a) {
        low[a] = std::min(low[a], mesh.nodes.at(node)[a]);
        high[a] = std::max(high[a], mesh.nodes.at(node)[a]);
      }
  return high[2] - low[2] <= planar * std::max(high[0] - low[0], high[1] - low[1]);
}

void check_shapes(const MeshListing &mesh, const unsigned dim) {
  std::set<Shape> shapes;
  for (const Element &element : mesh.elements)
    shapes.insert(element.shape);
  const auto has = [&](const Shape shape) { return shapes.count(shape) != 0; };

  if (has(Shape::tetrahedron) || has(Shape::wedge) || has(Shape::pyramid))
    fail("it has ", has(Shape::tetrahedron) ? "tetrahedra" : "wedges or pyramids",
         ", and Steklov needs hexahedra only. In Gmsh, set Mesh.SubdivisionAlgorithm = 2, or ",
         "extrude a recombined surface with Recombine.");
  if (has(Shape::triangle))
    fail("it has triangles, and Steklov needs quadrilaterals or hexahedra only. In Gmsh, set ",
         "Mesh.RecombineAll = 1 and Mesh.SubdivisionAlgorithm = 1 (2 for a volume).");
  if (has(Shape::hexahedron)) {
    if (dim == 2)
      fail("it has hexahedra, but Dimension is 2. Set Dimension = 3.");
    return;
  }
  if (!has(Shape::quadrilateral))
    fail("it has no cells. Is it truncated? Gmsh saves only the elements of physical groups: add ",
         "a Physical ", dim == 2 ? "Surface" : "Volume", " and mesh with -", dim, '.');
  if (!is_flat(mesh))
    fail("it is a surface mesh, and Steklov needs a volume or a region of the x-y plane. In Gmsh, ",
         "add a Physical Volume and mesh with -3.");
  if (dim == 3)
    fail("it is a flat mesh of quadrilaterals, but Dimension is 3. Set Dimension = 2, or, in ",
         "Gmsh, add a Physical Volume and mesh with -3.");
}

/// The Jacobian's determinant at a corner, with the edges there scaled to unit length.
double corner_volume(const MeshListing &mesh, const Element &cell, const unsigned corner,
                     const unsigned dim) {
  const unsigned base = corner / 4 * 4;
  const std::array neighbours{base + (corner + 1) % 4, base + (corner + 3) % 4, (corner + 4) % 8};
  Mat3 e{Vec3{}, Vec3{}, Vec3{0, 0, 1}};
  for (unsigned i = 0; i < dim; ++i) {
    for (unsigned a = 0; a < 3; ++a)
      e[i][a] = mesh.nodes.at(cell.nodes[neighbours[i]])[a] - mesh.nodes.at(cell.nodes[corner])[a];
    const double length = std::hypot(e[i][0], e[i][1], e[i][2]);
    for (double &entry : e[i])
      entry /= length;
  }
  double volume = 0;
  for (unsigned a = 0; a < 3; ++a)
    volume +=
        e[0][a] * (e[1][(a + 1) % 3] * e[2][(a + 2) % 3] - e[1][(a + 2) % 3] * e[2][(a + 1) % 3]);
  return base == 0 ? volume : -volume;
}

/// Mirrors a cell that is listed the wrong way round, as Gmsh does on reversed surfaces.
void orient(const MeshListing &mesh, Element &cell, const unsigned dim) {
  constexpr double flat = 1e-12; // A straight corner is left to the solver: a manifold may bend it.
  bool positive = false, negative = false, collapsed = false;
  for (unsigned corner = 0; corner < n_corners(cell.shape); ++corner) {
    const double volume = corner_volume(mesh, cell, corner, dim);
    positive = positive || volume > flat;
    negative = negative || volume < -flat;
    collapsed = collapsed || !std::isfinite(volume);
  }
  const std::vector<long> nodes = nodes_of(cell);
  if (collapsed || positive == negative ||
      std::set<long>(nodes.begin(), nodes.end()).size() < nodes.size())
    fail(name_of(mesh, cell, dim), " is degenerate, or inverted at a corner.");
  if (negative) {
    std::swap(cell.nodes[1], cell.nodes[3]);
    std::swap(cell.nodes[5], cell.nodes[7]);
  }
}

/// Whether two cells run round their common face in opposite senses, and so lie on its two sides.
bool opposed(const std::vector<long> &first, std::vector<long> second) {
  std::reverse(second.begin(), second.end());
  if (second.size() > 2)
    std::rotate(second.begin(), std::find(second.begin(), second.end(), first[0]), second.end());
  return first == second;
}

std::map<FaceKey, Face> match_faces(const MeshListing &mesh, const std::vector<Element> &cells,
                                    const unsigned dim) {
  std::map<FaceKey, Face> faces;
  for (const Element &cell : cells)
    for (const std::vector<unsigned> &corners : face_corners(dim)) {
      std::vector<long> nodes(corners.size());
      std::transform(corners.begin(), corners.end(), nodes.begin(),
                     [&](const unsigned corner) { return cell.nodes[corner]; });
      Face &face = faces[key_of(nodes)];
      if (!face.cell)
        face = {nodes, &cell, false, std::nullopt};
      else if (face.cell->nodes == cell.nodes)
        fail(name_of(mesh, cell, dim), " is listed twice.", one_group);
      else if (std::exchange(face.shared, true) || !opposed(face.nodes, nodes))
        fail(name_of(mesh, cell, dim), " overlaps ", name_of(mesh, *face.cell, dim),
             ": one of them is inverted or listed twice.");
    }
  return faces;
}

/// Ids on inner faces, such as the interface between two materials, are dropped.
void mark_faces(const MeshListing &mesh, std::map<FaceKey, Face> &faces, const unsigned dim) {
  for (const Element &element : mesh.elements) {
    if (element.shape != (dim == 2 ? Shape::line : Shape::quadrilateral) || element.id == 0)
      continue;
    const auto found = faces.find(key_of(nodes_of(element)));
    if (found == faces.end())
      fail(name_of(mesh, element, dim), ", with the boundary id ", element.id,
           ", is no cell's face. Is part of the domain in no physical group?");
    Face &face = found->second;
    if (face.shared)
      continue;
    if (face.id.value_or(element.id) != element.id)
      fail(name_of(mesh, element, dim), " has two boundary ids, ", *face.id, " and ", element.id,
           '.', one_group);
    face.id = element.id;
  }
}

std::vector<BoundaryFace> boundary_of(const MeshListing &mesh,
                                      const std::map<FaceKey, Face> &faces) {
  std::vector<BoundaryFace> boundary;
  for (const auto &[key, face] : faces) {
    if (face.shared)
      continue;
    BoundaryFace &copy = boundary.emplace_back(BoundaryFace{{}, HUGE_VAL});
    for (const long node : face.nodes)
      copy.corners.push_back(mesh.nodes.at(node));
    const std::vector<long> nodes = nodes_of(*face.cell);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      for (std::size_t j = 0; j < i; ++j) {
        const Vec3 &x = mesh.nodes.at(nodes[i]), &y = mesh.nodes.at(nodes[j]);
        copy.cell_width =
            std::min(copy.cell_width, std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]));
      }
  }
  return boundary;
}

/// The number of groups of cells that share no node with each other.
std::size_t count_parts(const std::vector<Element> &cells) {
  boost::disjoint_sets_with_storage<> parts(cells.size());
  std::unordered_map<long, std::size_t> first_cell;
  for (std::size_t i = 0; i < cells.size(); ++i)
    for (const long node : nodes_of(cells[i]))
      parts.union_set(i, first_cell.emplace(node, i).first->second);
  std::size_t n_parts = 0;
  for (std::size_t i = 0; i < cells.size(); ++i)
    n_parts += parts.find_set(i) == i ? 1 : 0;
  return n_parts;
}

std::string write_ucd(const MeshListing &mesh, const std::vector<Element> &cells,
                      const std::map<FaceKey, Face> &faces, const unsigned dim) {
  std::unordered_map<long, std::size_t> indices;
  std::ostringstream nodes, elements;
  nodes.precision(17);
  std::size_t n_elements = 0;
  const auto write = [&](const long id, const std::vector<long> &corners) {
    elements << ++n_elements << ' ' << id
             << (corners.size() == 2 ? " line" : (corners.size() == 4 ? " quad" : " hex"));
    for (const long node : corners) {
      const auto [entry, is_new] = indices.emplace(node, indices.size() + 1);
      if (is_new)
        nodes << entry->second << ' ' << mesh.nodes.at(node)[0] << ' ' << mesh.nodes.at(node)[1]
              << ' ' << mesh.nodes.at(node)[2] << '\n';
      elements << ' ' << entry->second;
    }
    elements << '\n';
  };
  for (const Element &cell : cells) {
    const auto &n = cell.nodes;
    // GridIn takes a hexahedron's first four nodes for its face y = 0, so the sense is reversed.
    write(cell.id, dim == 2 ? nodes_of(cell)
                            : std::vector<long>{n[0], n[1], n[5], n[4], n[3], n[2], n[6], n[7]});
  }
  for (const auto &entry : faces)
    if (entry.second.id)
      write(*entry.second.id, entry.second.nodes);
  return concat(indices.size(), ' ', n_elements, " 0 0 0\n", nodes.str(), elements.str());
}

} // namespace

const std::vector<std::vector<unsigned>> &face_corners(const unsigned dim) {
  static const std::vector<std::vector<unsigned>> lines = {{0, 1}, {1, 2}, {2, 3}, {3, 0}};
  static const std::vector<std::vector<unsigned>> quadrilaterals = {
      {0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}};
  return dim == 2 ? lines : quadrilaterals;
}

CleanMesh clean(MeshListing mesh, const unsigned dim, const SizeCheck &check_size) {
  check_references(mesh);
  check_shapes(mesh, dim);
  std::vector<Element> cells;
  std::copy_if(mesh.elements.begin(), mesh.elements.end(), std::back_inserter(cells),
               [&](const Element &element) {
                 return element.shape == (dim == 2 ? Shape::quadrilateral : Shape::hexahedron);
               });
  check_size(double(cells.size()));
  for (Element &cell : cells)
    orient(mesh, cell, dim);
  std::map<FaceKey, Face> faces = match_faces(mesh, cells, dim);
  mark_faces(mesh, faces, dim);
  if (const std::optional<Vec3> slit = find_slit(boundary_of(mesh, faces)))
    mesh.warnings.push_back(concat(
        "The mesh has a slit at ", describe(*slit, dim), ", where boundary conditions will ",
        "hold. If the cells should be joined, they must meet face to face and share their nodes ",
        "(in Gmsh: Coherence)."));
  else if (const std::size_t n_parts = count_parts(cells); n_parts > 1)
    mesh.warnings.push_back(
        concat("The mesh has ", n_parts, " parts that do not touch each other's nodes, and ",
               "are solved apart. If they overlap, join them (in Gmsh: BooleanFragments)."));
  return {write_ucd(mesh, cells, faces, dim), std::move(mesh.warnings)};
}

} // namespace steklov::internal
