#include "mesh/cells/cube_mesh.h"

#include "base/threads.h"

namespace steklov::internal {
namespace {

/// The least Jacobian over the largest, on the product of these nodes.
double evenness(const LeafGeometry &shape, const bool is_mirrored, const Basis &samples) {
  double least = HUGE_VAL, most = 0;
  for (const Metric &metric : shape.own_metrics(cell_grid(shape.dim(), samples.nodes))) {
    if (!is_finite(metric.determinant))
      return -1;
    least = std::min(least, is_mirrored ? -metric.determinant : metric.determinant);
    most = std::max(most, std::abs(metric.determinant));
  }
  return least / most;
}

/// Each cube's evenness. A whole simplex with three edges on one smooth surface is flat at their
/// corner, however small it is, or even a little folded. Its equations still hold if its Jacobian
/// is positive at their nodes, which lie inside.
std::vector<double> evenness_of(const CubeMesh &mesh) {
  constexpr double flat = 0.02;
  std::vector<double> all(mesh.cubes.size());
  parallel_for(all.size(), [&](const std::size_t i) {
    const Cube &cube = mesh.cubes[i];
    const LeafGeometry shape = mesh.shape_of(cube);
    all[i] = evenness(shape, cube.is_mirrored,
                      chart_basis(!cube.chart     ? 1
                                  : mesh.is_whole ? 6
                                                  : std::min(2 * shape.p(), 8U)));
    if (mesh.is_whole && cube.chart && std::abs(all[i]) < flat)
      all[i] = evenness(shape, cube.is_mirrored, Basis::gauss(std::max(shape.p() + 1, 8U)));
  });
  return all;
}

} // namespace

CubeMesh::CubeMesh(CheckedMesh checked, const CellOptions &options)
    : is_whole(options.is_whole), is_sketch(options.is_sketch), listed(std::move(checked)) {
  const Guidance guidance(listed, options.round);
  middles = guidance.edge_middles();
  if (!guidance.empty())
    split_slivers(listed);
  if (is_whole) {
    bend_simplices(*this, guidance, options);
    return;
  }
  cut_cells(*this, guidance, options.check_size);
  bend_cubes(*this, guidance, options, 0);
  split_flat_corners(*this, guidance, options);
}

void CubeMesh::warn_of_miss(const double miss) {
  constexpr double notable_miss = 1e-7; // Of the mesh's extent.
  double extent = 0;
  for (const Vec3 &x : vertices)
    extent = std::max(extent, norm(x - vertices[0]));
  if (miss > notable_miss * extent)
    listed.file.warnings.push_back(
        concat("The cells follow the geometry only to about ", miss,
               ", as it has gaps or is not smooth within "
               "a face. The error estimate does not see that. Smaller cells follow it better."));
}

void CubeMesh::check_shapes() const {
  if (!too_flat.empty())
    fail(listed.name_of(listed.cells[*too_flat.begin()].element),
         " is degenerate: two of its faces have a corner of 180 degrees.");
  const std::vector<double> all = evenness_of(*this);
  for (const Cube &cube : cubes)
    if (!(all[&cube - cubes.data()] > 1e-12))
      fail(listed.name_of(listed.cells[cube.cell].element), " is degenerate, or inverted",
           cube.chart ? " by its curves. Make the cells smaller there." : " at a corner.");
}

std::set<std::size_t> CubeMesh::crushed_cells(const double share) const {
  std::set<std::size_t> cells = too_flat;
  const std::vector<double> all = evenness_of(*this);
  for (const Cube &cube : cubes)
    if (cube.chart && !(all[&cube - cubes.data()] > share))
      cells.insert(cube.cell);
  return cells;
}

LeafGeometry CubeMesh::shape_of(const Cube &cube) const {
  if (cube.chart)
    return *cube.chart;
  if (is_whole)
    return {std::make_shared<SimplexShape>(listed.dim, corners_of(cube)), 1};
  Coordinates corners;
  for (unsigned m = 0; m < listed.dim; ++m)
    for (unsigned c = 0; c < 1U << listed.dim; ++c)
      corners[m].push_back(vertices[cube.vertices[c]][m]);
  return {listed.dim, chart_basis(1), std::move(corners)};
}

std::optional<NodeKey> CubeMesh::support_of(const Cube &cube, const CubePart &part) const {
  unsigned bits = 0;
  for (unsigned c = 0; c < 1U << listed.dim; ++c)
    bits |= part.has(c) ? cube.supports[c] : 0;
  const Element &element = listed.cells[cube.cell].element;
  if (bits + 1 == 1U << n_corners(element.type.shape))
    return {};
  std::vector<long> nodes;
  for (unsigned c = 0; c < 8; ++c)
    if (bits >> c & 1U)
      nodes.push_back(element.nodes[c]);
  return key_of(std::move(nodes));
}

const MarkedFace *CubeMesh::face_of(const Cube &cube, const unsigned face) const {
  const auto key = support_of(cube, CubePart::face(listed.dim, face));
  return key ? find_in(listed.faces, *key) : nullptr;
}

std::shared_ptr<const LeafGeometry> make_chart(const unsigned dim, const unsigned degree,
                                               const std::function<Vec3(const Vec3 &)> &point) {
  const Basis &basis = chart_basis(degree);
  const TensorGrid grid = cell_grid(3, basis.nodes);
  Coordinates x;
  for (std::size_t i = 0; i < power(degree + 1, dim); ++i) {
    const Vec3 image = point(0.5 * (point_of(grid, i) + Vec3{1, 1, 1}));
    for (unsigned m = 0; m < dim; ++m)
      x[m].push_back(image[m]);
  }
  return std::make_shared<LeafGeometry>(dim, basis, std::move(x));
}

Vec3 between_corners(const unsigned dim, const std::array<Vec3, 8> &corners, const Vec3 &s) {
  std::array<Vec3, 8> x = corners;
  for (unsigned a = dim; a-- > 0;)
    for (unsigned c = 0; c < 1U << a; ++c)
      x[c] = x[c] + s[a] * (x[c | 1U << a] - x[c]);
  return x[0];
}

} // namespace steklov::internal
