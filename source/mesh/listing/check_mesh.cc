#include "mesh/listing/check_mesh.h"

#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>

namespace steklov::internal {
namespace {

constexpr double planar = 1e-10; ///< A 2D mesh's spread in z is only a mesher's rounding.

struct Face {
  std::vector<long> nodes; ///< As the first cell that has it runs round it.
  std::size_t cell = 0;
  bool is_inner = false;
  Vec3 middle{}; ///< Set only on a mesh of high order.
  std::vector<long> groups = {};
  std::optional<unsigned> guide = {};
};

/// Sorts a list of groups. The result has group 0 if, and only if, none of the others is numbered.
std::vector<long> normalized(const std::vector<long> &groups) {
  std::set<long> all(groups.begin(), groups.end());
  all.erase(0);
  if (all.empty() || *all.begin() > max_id)
    all.insert(0);
  return {all.begin(), all.end()};
}

/// The least distance between two corners.
double width_of(const CheckedMesh &mesh, const Element &element) {
  double width = HUGE_VAL;
  for (std::size_t i = 0; i < n_corners(element.type.shape); ++i)
    for (std::size_t j = 0; j < i; ++j)
      width =
          std::min(width, norm(mesh.nodes.at(element.nodes[i]) - mesh.nodes.at(element.nodes[j])));
  return width;
}

/// Gmsh's format 2 lists a cell once for each of its groups.
void collect_cells(CheckedMesh &mesh, std::vector<Element> &elements) {
  std::unordered_map<std::vector<long>, std::size_t, boost::hash<std::vector<long>>> places;
  for (Element &element : elements) {
    for (const long node : element.nodes)
      if (mesh.nodes.count(node) == 0)
        fail("the element ", element.number, " uses the node ", node, ", which is not defined.");
    if (dimension_of(element.type.shape) < mesh.dim)
      continue;
    const auto [place, is_new] = places.emplace(element.nodes, mesh.cells.size());
    if (is_new) {
      mesh.cells.push_back({element});
      continue;
    }
    std::vector<long> &groups = mesh.cells[place->second].element.groups;
    if (groups == element.groups)
      fail(mesh.name_of(element), " is listed twice.");
    groups.insert(groups.end(), element.groups.begin(), element.groups.end());
  }
}

void flatten(CheckedMesh &mesh) {
  Vec3 low{HUGE_VAL, HUGE_VAL, HUGE_VAL}, high = -1. * low;
  for (const CheckedCell &cell : mesh.cells)
    for (const long node : cell.element.nodes)
      for (unsigned a = 0; a < 3; ++a) {
        low[a] = std::min(low[a], mesh.nodes.at(node)[a]);
        high[a] = std::max(high[a], mesh.nodes.at(node)[a]);
      }
  if (high[2] - low[2] > planar * std::max(high[0] - low[0], high[1] - low[1]))
    fail("it is a surface mesh, and Steklov needs a volume or a region of the x-y plane. In Gmsh, ",
         "add a Physical Volume and mesh with -3.");
  for (auto &node : mesh.nodes)
    node.second[2] = 0;
}

/// Gmsh lists the cells of a reversed surface the wrong way round.
bool is_mirrored(const CheckedMesh &mesh, const Element &element, const ElementMap &map) {
  const Vec3 centre = centre_of(element.type.shape, -1U);
  Mat3 axes{Vec3{}, Vec3{}, Vec3{0, 0, 1}};
  for (unsigned a = 0; a < mesh.dim; ++a) {
    Vec3 step{};
    step[a] = 0.1;
    const Vec3 chord = map(centre + step) - map(centre - step);
    axes[a] = 1 / norm(chord) * chord;
  }
  const double volume = dot(axes[0], cross(axes[1], axes[2]));
  if (!(std::abs(volume) > 1e-12) || !(width_of(mesh, element) > 0))
    fail(mesh.name_of(element), " is degenerate.");
  return volume < 0;
}

/// Whether two cells run round their common face in opposite senses, and so lie on its two sides.
bool opposed(const std::vector<long> &first, std::vector<long> second) {
  std::reverse(second.begin(), second.end());
  if (second.size() > 2)
    std::rotate(second.begin(), std::find(second.begin(), second.end(), first[0]), second.end());
  return first == second;
}

ByNodes<Face> match_faces(CheckedMesh &mesh) {
  const bool is_curved = std::any_of(mesh.cells.begin(), mesh.cells.end(),
                                     [](const auto &cell) { return cell.element.type.order > 1; });
  ByNodes<Face> faces;
  for (std::size_t index = 0; index < mesh.cells.size(); ++index) {
    const Element &cell = mesh.cells[index].element;
    const Shape shape = cell.type.shape;
    const ElementMap map = mesh.map_of(cell);
    const bool mirrored = mesh.cells[index].is_mirrored = is_mirrored(mesh, cell, map);
    for (const std::vector<unsigned> &corners : sides_of(shape)) {
      Face own{{}, index};
      unsigned bits = 0;
      for (const unsigned corner : corners) {
        own.nodes.push_back(cell.nodes[corner]);
        bits |= 1U << corner;
      }
      if (mirrored != (shape == Shape::hexahedron)) // Its sides are listed in the other sense.
        std::reverse(own.nodes.begin(), own.nodes.end());
      if (is_curved)
        own.middle = map(centre_of(shape, bits));
      const auto [entry, is_new] = faces.emplace(key_of(own.nodes), own);
      if (is_new)
        continue;
      Face &face = entry->second;
      const Element &other = mesh.cells[face.cell].element;
      if (std::exchange(face.is_inner, true) || !opposed(face.nodes, own.nodes))
        fail(mesh.name_of(cell), " overlaps ", mesh.name_of(other),
             ": one of them is inverted or listed twice.");
      if (is_curved && norm(face.middle - own.middle) > 1e-3 * width_of(mesh, cell))
        fail(mesh.name_of(cell), " and ", mesh.name_of(other),
             " give their common face different curves.");
    }
  }
  return faces;
}

void mark_faces(CheckedMesh &mesh, const std::vector<Element> &elements, ByNodes<Face> &faces) {
  for (const Element &element : elements) {
    const unsigned dim = dimension_of(element.type.shape);
    if (dim + 2 == mesh.dim && element.guide)
      mesh.curves[key_of(corners_of(element))] = *element.guide;
    if (dim + 1 != mesh.dim)
      continue;
    const long group = normalized(element.groups).back();
    const auto found = faces.find(key_of(corners_of(element)));
    if (found == faces.end() && group != 0)
      fail(mesh.name_of(element),
           group <= max_id ? concat(", with the boundary id ", group, ',') : "",
           " is no cell's face. Is part of the domain in no physical group?");
    if (found == faces.end())
      continue;
    Face &face = found->second;
    face.groups.insert(face.groups.end(), element.groups.begin(), element.groups.end());
    face.guide = element.guide ? element.guide : face.guide;
  }
}

/// A group with faces at the boundary loses those between cells.
void number_faces(CheckedMesh &mesh, const MeshListing &listing, ByNodes<Face> &faces) {
  std::set<long> outer{0}, partly_inner;
  for (const auto &[key, face] : faces)
    if (!face.is_inner)
      outer.insert(face.groups.begin(), face.groups.end());
  std::map<std::vector<long>, unsigned> ids;
  std::set<long> all;
  for (auto &[key, face] : faces) {
    std::set<long> kept;
    for (const long group : face.is_inner ? face.groups : normalized(face.groups))
      (face.is_inner && outer.count(group) != 0 ? partly_inner : kept).insert(group);
    face.groups.assign(kept.begin(), kept.end());
    all.merge(kept);
    if (!face.groups.empty())
      ids[face.groups];
  }

  mesh.file.boundaries = number_groups(listing, mesh.dim - 1, ids);
  auto group = mesh.file.boundaries.begin();
  for (const long number : all) {
    group->is_inner = outer.count(number) == 0;
    (group++)->is_partly_inner = number != 0 && partly_inner.count(number) != 0;
  }
  for (const auto &[key, face] : faces)
    if (!face.groups.empty() || face.guide)
      mesh.faces[key] = {face.nodes, face.is_inner,
                         face.groups.empty() ? std::nullopt : std::optional(ids.at(face.groups)),
                         face.guide};
}

void number_cells(CheckedMesh &mesh, const MeshListing &listing) {
  std::map<std::vector<long>, unsigned> ids;
  for (CheckedCell &cell : mesh.cells)
    ids[cell.element.groups = normalized(cell.element.groups)];
  mesh.file.materials = number_groups(listing, mesh.dim, ids);
  for (CheckedCell &cell : mesh.cells)
    cell.material = ids.at(cell.element.groups);
}

/// The number of groups of cells that share no node with each other.
std::size_t count_parts(const std::vector<CheckedCell> &cells) {
  boost::disjoint_sets_with_storage<> parts(cells.size());
  std::unordered_map<long, std::size_t> first_cell;
  for (std::size_t i = 0; i < cells.size(); ++i)
    for (const long node : corners_of(cells[i].element))
      parts.union_set(i, first_cell.emplace(node, i).first->second);
  std::size_t n_parts = 0;
  for (std::size_t i = 0; i < cells.size(); ++i)
    n_parts += parts.find_set(i) == i ? 1 : 0;
  return n_parts;
}

void warn_of_gaps(CheckedMesh &mesh, const ByNodes<Face> &faces) {
  std::vector<BoundaryFace> boundary;
  for (const auto &[key, face] : faces)
    if (!face.is_inner) {
      boundary.push_back({{}, width_of(mesh, mesh.cells[face.cell].element)});
      for (std::size_t i = 0; i < 1U << (mesh.dim - 1); ++i)
        boundary.back().corners.push_back(mesh.nodes.at(face.nodes[i % face.nodes.size()]));
    }
  if (const std::optional<Vec3> slit = find_slit(boundary))
    mesh.file.warnings.push_back(concat(
        "The mesh has a slit at ", describe(*slit, mesh.dim), ", where boundary conditions will ",
        "hold. If the cells should be joined, they must meet face to face and share their nodes ",
        "(in Gmsh: Coherence)."));
  else if (const std::size_t n_parts = count_parts(mesh.cells); n_parts > 1)
    mesh.file.warnings.push_back(
        concat("The mesh has ", n_parts, " parts that do not touch each other's nodes, and ",
               "are solved apart. If they overlap, join them (in Gmsh: BooleanFragments)."));
}

} // namespace

std::vector<long> corners_of(const Element &element) {
  return {element.nodes.begin(), element.nodes.begin() + n_corners(element.type.shape)};
}

NodeKey key_of(std::vector<long> nodes) {
  std::sort(nodes.begin(), nodes.end());
  NodeKey key{};
  for (std::size_t i = 0; i < key.size(); ++i)
    key[i] = nodes[std::min(i, nodes.size() - 1)];
  return key;
}

Vec3 centre_of(const Shape shape, const unsigned corners) {
  const std::vector<LatticePoint> &lattice = lattice_of({shape});
  Vec3 sum{};
  double count = 0;
  for (std::size_t c = 0; c < lattice.size(); ++c)
    if (corners >> c & 1U) {
      sum = sum + Vec3{1. * lattice[c][0], 1. * lattice[c][1], 1. * lattice[c][2]};
      ++count;
    }
  return 1 / count * sum;
}

CheckedMesh::CheckedMesh(MeshListing listing)
    : nodes(std::move(listing.nodes)),
      guides(std::move(listing.guides)), file{std::move(listing.warnings)} {
  for (const Element &element : listing.elements)
    dim = std::max(dim, dimension_of(element.type.shape));
  if (dim < 2)
    fail("it has no cells. Is it truncated? Gmsh saves only the elements of physical groups: add ",
         "a Physical Surface and mesh with -2, or a Physical Volume and mesh with -3.");
  collect_cells(*this, listing.elements);
  if (dim == 2)
    flatten(*this);
  number_cells(*this, listing);
  ByNodes<Face> all = match_faces(*this);
  mark_faces(*this, listing.elements, all);
  number_faces(*this, listing, all);
  warn_of_gaps(*this, all);
  warn_of_losses(*this, listing, [&](const NodeKey &key) { return all.count(key) != 0; });
}

bool CheckedMesh::has_only_simplices() const {
  return std::all_of(cells.begin(), cells.end(), [&](const CheckedCell &cell) {
    return n_corners(cell.element.type.shape) == dim + 1;
  });
}

ElementMap CheckedMesh::map_of(const Element &element) const {
  std::vector<Vec3> points(element.nodes.size());
  std::transform(element.nodes.begin(), element.nodes.end(), points.begin(),
                 [&](const long node) { return nodes.at(node); });
  return {element.type, points};
}

std::string CheckedMesh::name_of(const Element &element) const {
  Vec3 centre{};
  for (const long node : corners_of(element))
    centre = centre + 1. / n_corners(element.type.shape) * nodes.at(node);
  return concat("the element ", element.number, " at ", describe(centre, dim));
}

} // namespace steklov::internal
