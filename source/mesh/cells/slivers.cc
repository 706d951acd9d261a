// A tetrahedron with two faces on one smooth surface is a sliver, which bending would turn inside
// out. Halving its inner edge, and drawing the new node inwards, gives each face a cell of its own.

#include "mesh/cells/cube_mesh.h"

namespace steklov::internal {
namespace {

using Edge = std::pair<long, long>;

bool is_plain(const CheckedCell &cell) {
  return cell.element.type.shape == Shape::tetrahedron && cell.element.type.order == 1;
}

/// Positive unless it is inverted.
double volume_of(const CheckedMesh &mesh, const CheckedCell &cell) {
  const auto side = [&](const unsigned c) {
    return mesh.nodes.at(cell.element.nodes[c]) - mesh.nodes.at(cell.element.nodes[0]);
  };
  return (cell.is_mirrored ? -1 : 1) * dot(side(1), cross(side(2), side(3)));
}

/// The face opposite a corner, if it is marked.
const MarkedFace *opposite(const CheckedMesh &mesh, const CheckedCell &cell, const long corner) {
  std::vector<long> nodes = cell.element.nodes;
  nodes.erase(std::find(nodes.begin(), nodes.end(), corner));
  return find_in(mesh.faces, key_of(nodes));
}

std::optional<Edge> inner_edge(const CheckedMesh &mesh, const CheckedCell &cell) {
  std::vector<long> ends, others;
  for (const long corner : cell.element.nodes) {
    const MarkedFace *face = opposite(mesh, cell, corner);
    (face && face->guide ? ends : others).push_back(corner);
  }
  if (ends.size() != 2)
    return {};
  const auto normal = [&](const long end) {
    const Vec3 &x = mesh.nodes.at(others[0]),
               n = cross(mesh.nodes.at(others[1]) - x, mesh.nodes.at(end) - x);
    return 1 / norm(n) * n;
  };
  if (dot(normal(ends[0]), normal(ends[1])) > -0.5 &&
      opposite(mesh, cell, ends[0])->guide != opposite(mesh, cell, ends[1])->guide)
    return {};
  return Edge(std::minmax(ends[0], ends[1]));
}

/// Puts the new `node` on an edge, and halves the `ring` of cells round it. An edge that lies
/// between materials or in a marked face is left alone.
void halve(CheckedMesh &mesh, const Edge &edge, const std::vector<std::size_t> &ring,
           const long node) {
  Vec3 centre{};
  std::vector<CheckedCell> halves;
  for (const std::size_t i : ring) {
    const CheckedCell &cell = mesh.cells[i];
    const std::vector<long> &nodes = cell.element.nodes;
    if (!is_plain(cell) || cell.material != mesh.cells[ring[0]].material)
      return;
    for (const long corner : nodes) {
      centre = centre + 0.25 / double(ring.size()) * mesh.nodes.at(corner);
      if (corner != edge.first && corner != edge.second && opposite(mesh, cell, corner))
        return;
    }
    for (const long end : {edge.first, edge.second}) {
      std::vector<long> &half = halves.emplace_back(cell).element.nodes;
      std::replace(half.begin(), half.end(), end, node);
    }
  }
  const Vec3 middle = 0.5 * (mesh.nodes.at(edge.first) + mesh.nodes.at(edge.second));
  std::pair<double, Vec3> best{0, middle};
  for (const double share : {0., 0.25, 0.5, 0.75, 1., 1.5, 2.}) {
    mesh.nodes[node] = middle + share * (centre - middle);
    double least = HUGE_VAL;
    for (const CheckedCell &half : halves)
      least = std::min(least, volume_of(mesh, half));
    best = std::max(best, {least, mesh.nodes[node]});
  }
  mesh.nodes[node] = best.second;
  for (std::size_t k = 0; k < ring.size(); ++k) {
    mesh.cells[ring[k]] = halves[2 * k];
    mesh.cells.push_back(halves[2 * k + 1]);
  }
}

} // namespace

void split_slivers(CheckedMesh &mesh) {
  std::set<Edge> edges;
  for (const CheckedCell &cell : mesh.cells)
    if (const auto edge = is_plain(cell) ? inner_edge(mesh, cell) : std::nullopt)
      edges.insert(*edge);
  if (edges.empty())
    return;
  long node = std::max_element(mesh.nodes.begin(), mesh.nodes.end())->first;
  std::unordered_map<long, std::vector<std::size_t>> cells_at; // Some have lost the node since.
  std::size_t n_known = 0;
  for (const Edge &edge : edges) {
    for (; n_known < mesh.cells.size(); ++n_known)
      for (const long corner : mesh.cells[n_known].element.nodes)
        cells_at[corner].push_back(n_known);
    std::vector<std::size_t> ring;
    for (const std::size_t i : cells_at[edge.first])
      if (const auto &nodes = mesh.cells[i].element.nodes;
          std::count(nodes.begin(), nodes.end(), edge.first) +
              std::count(nodes.begin(), nodes.end(), edge.second) ==
          2)
        ring.push_back(i);
    halve(mesh, edge, ring, ++node);
  }
}

} // namespace steklov::internal
