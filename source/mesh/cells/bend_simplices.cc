// Keeps each triangle or tetrahedron whole, as one collapsed cube, and bends it onto its guides.
// Each curved edge and face is asked of the geometry once, however many cells share it.

#include "base/threads.h"
#include "mesh/cells/cube_mesh.h"

#include <bitset>

namespace steklov::internal {
namespace {

/// The cube's corner at each corner of the simplex.
constexpr std::array<unsigned, 4> cube_corners{0, 1, 2, 4};

/// The listed corner at a corner of the simplex.
unsigned listed_corner(const Cube &cube, const unsigned corner) {
  return unsigned(std::ilogb(cube.supports[cube_corners[corner]]));
}

Cube collapsed(const CheckedMesh &listed, const std::size_t index, std::vector<Vec3> &vertices,
               std::unordered_map<long, unsigned> &vertex_of) {
  const CheckedCell &cell = listed.cells[index];
  SimplexCorners corners{};
  for (unsigned c = 0; c <= listed.dim; ++c)
    corners[c] = listed.nodes.at(cell.element.nodes[c]);
  const std::array<unsigned, 4> order = corner_order(listed.dim, corners);
  Cube cube{index};
  cube.is_mirrored = cell.is_mirrored != is_odd(order);
  for (unsigned c = 0; c < 1U << listed.dim; ++c) {
    const unsigned corner = order[c >= 4 ? 3 : std::min(c, 2U)];
    const auto [entry, is_new] = vertex_of.emplace(cell.element.nodes[corner], vertices.size());
    if (is_new)
      vertices.push_back(corners[corner]);
    cube.vertices[c] = entry->second;
    cube.supports[c] = std::uint8_t(1U << corner);
  }
  return cube;
}

/// The shape that the file gives a cell.
SimplexBender::Cell listed_shape(const CubeMesh &mesh, const Cube &cube) {
  const unsigned dim = mesh.listed.dim;
  const Element &element = mesh.listed.cells[cube.cell].element;
  SimplexBender::Cell cell{mesh.corners_of(cube)};
  if (element.type.order == 1)
    return cell;
  const ElementMap map = mesh.listed.map_of(element);
  const auto on_grid = [&](const TensorGrid &grid) {
    std::vector<Vec3> points = simplex::from_cube(grid, dim);
    for (Vec3 &point : points) {
      const simplex::Weights weights = simplex::weights_of(std::exchange(point, {}), dim);
      for (unsigned c = 0; c <= dim; ++c)
        if (const unsigned corner = listed_corner(cube, c); corner > 0)
          point[corner - 1] = weights[c];
      point = map(point);
    }
    return points;
  };
  if (!map.is_straight())
    cell.offsets = SimplexShape::fit(dim, element.type.order, on_grid).offsets;
  return cell;
}

/// Bends all edges, or else all faces. Returns the largest miss that tells of a rough geometry.
double bend_parts(const CubeMesh &mesh, const Guidance &guidance, const SimplexBender &bender,
                  const bool are_edges, std::vector<SimplexBender::Cell> &cells) {
  ByNodes<std::size_t> known;
  std::vector<Guidance::Request> requests;
  std::vector<std::pair<std::size_t, unsigned>> firsts; // A request's first cell, and its part.
  std::vector<std::vector<std::pair<unsigned, std::size_t>>> parts(cells.size());
  for (const unsigned part : SimplexBender::parts(bender.dim))
    for (std::size_t i = 0; i < cells.size() && (std::bitset<4>(part).count() == 2) == are_edges;
         ++i) {
      const NodeKey key = mesh.key_of_part(mesh.cubes[i], part);
      if (const Guidance::Guides *guides = guidance.find(key)) {
        const auto [entry, is_new] = known.emplace(key, requests.size());
        if (is_new) {
          requests.push_back({guides, {}});
          firsts.emplace_back(i, part);
        }
        parts[i].emplace_back(part, entry->second);
      }
    }
  parallel_for(requests.size(), [&](const std::size_t k) {
    requests[k].points = bender.points(cells[firsts[k].first], firsts[k].second);
  });
  are_edges ? guidance.follow(requests, bender.along_edge) : guidance.project(requests);

  std::vector<double> misses(cells.size() + 1);
  parallel_for(cells.size(), [&](const std::size_t i) {
    const double smooth =
        SimplexShape(bender.dim, cells[i].corners).longest_edge() * bender.usual_miss();
    for (const auto &[part, k] : parts[i])
      if (const double miss = bender.bend(cells[i], part, requests[k].points); miss > smooth)
        misses[i] = std::max(misses[i], miss);
  });
  return *std::max_element(misses.begin(), misses.end());
}

} // namespace

SimplexCorners CubeMesh::corners_of(const Cube &cube) const {
  SimplexCorners corners{};
  for (unsigned c = 0; c <= listed.dim; ++c)
    corners[c] = vertices[cube.vertices[cube_corners[c]]];
  return corners;
}

NodeKey CubeMesh::key_of_part(const Cube &cube, const unsigned part) const {
  std::vector<long> nodes;
  for (unsigned c = 0; c <= listed.dim; ++c)
    if (part >> c & 1U)
      nodes.push_back(listed.cells[cube.cell].element.nodes[listed_corner(cube, c)]);
  return key_of(std::move(nodes));
}

void bend_simplices(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options) {
  const CheckedMesh &listed = mesh.listed;
  options.check_size(double(listed.cells.size()));
  std::unordered_map<long, unsigned> vertex_of;
  unsigned degree = options.degree;
  for (std::size_t i = 0; i < listed.cells.size(); ++i) {
    mesh.cubes.push_back(collapsed(listed, i, mesh.vertices, vertex_of));
    degree = std::max(degree, listed.cells[i].element.type.order);
  }

  std::vector<SimplexBender::Cell> cells(mesh.cubes.size());
  parallel_for(cells.size(),
               [&](const std::size_t i) { cells[i] = listed_shape(mesh, mesh.cubes[i]); });
  double miss = 0;
  for (unsigned level = 1; level < listed.dim && !guidance.empty(); ++level) {
    options.progress(double(level) / listed.dim);
    miss = std::max(miss, bend_parts(mesh, guidance, SimplexBender::get(listed.dim, degree),
                                     level == 1, cells));
  }
  mesh.warn_of_miss(miss);
  if (!guidance.empty())
    untangle(mesh, SimplexBender::get(listed.dim, degree), cells);

  parallel_for(cells.size(), [&](const std::size_t i) {
    const auto shape = std::make_shared<SimplexShape>(listed.dim, cells[i].corners,
                                                      std::exchange(cells[i].offsets, {}));
    if (!shape->is_straight())
      mesh.cubes[i].chart = std::make_shared<LeafGeometry>(shape, shape->degree);
  });
}

} // namespace steklov::internal
