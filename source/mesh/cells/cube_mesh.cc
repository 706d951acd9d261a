#include "mesh/cells/cube_mesh.h"

namespace steklov::internal {
namespace {

/// The least Jacobian over the largest.
double evenness(const LeafGeometry &shape) {
  const Basis &samples = chart_basis(shape.p() == 2 ? 1 : std::min(2 * shape.p(), 8U));
  double least = HUGE_VAL, most = 0;
  for (const Metric &metric : shape.metrics(cell_grid(shape.dim(), samples.nodes))) {
    if (!is_finite(metric.determinant))
      return -1;
    least = std::min(least, metric.determinant);
    most = std::max(most, std::abs(metric.determinant));
  }
  return least / most;
}

} // namespace

CubeMesh::CubeMesh(CheckedMesh checked, const std::vector<RoundFaces> &round,
                   const SizeCheck &check_size, const bool is_sketch)
    : is_sketch(is_sketch), listed(std::move(checked)) {
  const Guidance guidance(listed, round);
  if (!guidance.empty())
    split_slivers(listed);
  cut_cells(*this, guidance, check_size);
  bend_cubes(*this, guidance, 0);
  split_flat_corners(*this, guidance);
}

void CubeMesh::check_shapes() const {
  if (!too_flat.empty())
    fail(listed.name_of(listed.cells[*too_flat.begin()].element),
         " is degenerate: two of its faces have a corner of 180 degrees.");
  for (const Cube &cube : cubes)
    if (!(evenness(shape_of(cube)) > 1e-12))
      fail(listed.name_of(listed.cells[cube.cell].element), " is degenerate, or inverted",
           cube.chart ? " by its curves. Make the cells smaller there." : " at a corner.");
}

std::set<std::size_t> CubeMesh::crushed_cells(const double share) const {
  std::set<std::size_t> cells = too_flat;
  for (const Cube &cube : cubes)
    if (cube.chart && !(evenness(*cube.chart) > share))
      cells.insert(cube.cell);
  return cells;
}

LeafGeometry CubeMesh::shape_of(const Cube &cube) const {
  if (cube.chart)
    return *cube.chart;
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
