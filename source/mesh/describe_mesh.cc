#include <steklov/mesh_summary.h>

#include "geometry/simplex_bender.h"
#include "mesh/mesh_input.h"

namespace steklov {
namespace internal {
namespace {

/// The integrals of 1 and of x over the cells or faces that have one id.
struct Moments {
  void add(const double weight, const Vec3 &x) {
    measure += weight;
    moment = moment + weight * x;
  }

  std::size_t count = 0;
  double measure = 0;
  Vec3 moment{};
};

using MomentsById = std::map<unsigned, Moments>;

MomentsById measure_cells(const CubeMesh &mesh) {
  const unsigned dim = mesh.listed.dim;
  MomentsById all;
  for (const CheckedCell &cell : mesh.listed.cells)
    ++all[cell.material].count;
  for (const Cube &cube : mesh.cubes) {
    const LeafGeometry shape = mesh.shape_of(cube);
    const Basis &rule = Basis::gauss(cube.chart ? std::max(3 * shape.p() / 2, 12U) : 3);
    const std::vector<double> weights = product_weights(dim, rule.weights);
    const std::vector<Vec3> x = shape.point_list(cell_grid(dim, rule.nodes));
    const std::vector<Metric> metrics = shape.metrics(cell_grid(dim, rule.nodes));
    for (std::size_t i = 0; i < metrics.size(); ++i)
      all[mesh.listed.cells[cube.cell].material].add(weights[i] * std::abs(metrics[i].determinant),
                                                     x[i]);
  }
  return all;
}

/// Also widens the summary's bounding box to hold the faces.
MomentsById measure_faces(const CubeMesh &mesh, MeshSummary &summary) {
  const unsigned dim = mesh.listed.dim;
  MomentsById all;
  for (const auto &[key, face] : mesh.listed.faces)
    if (face.id)
      ++all[*face.id].count;
  for (const Cube &cube : mesh.cubes)
    for (unsigned f = 0; f < 2 * dim; ++f) {
      const MarkedFace *face = mesh.face_of(cube, f);
      if (!face || !face->id)
        continue;
      const LeafGeometry shape = mesh.shape_of(cube);
      const Basis &rule = Basis::gauss(cube.chart ? std::max(3 * shape.p() / 2, 12U) : 6);
      const std::vector<double> weights = product_weights(dim - 1, rule.weights);
      const double share = face->is_inner ? 0.5 : 1; // An inner face is met from both sides.
      const std::vector<Vec3> x = shape.point_list(face_grid(dim, f, rule.nodes));
      const std::vector<Metric> metrics = shape.metrics(face_grid(dim, f, rule.nodes));
      for (std::size_t i = 0; i < metrics.size(); ++i)
        all[*face->id].add(share * weights[i] * norm(metrics[i].area_normal(f)), x[i]);

      for (const Vec3 &y :
           shape.point_list(face_grid(dim, f, chart_basis(cube.chart ? 32 : 1).nodes)))
        for (unsigned a = 0; a < dim; ++a) {
          summary.lower[a] = std::min(summary.lower[a], y[a]);
          summary.upper[a] = std::max(summary.upper[a], y[a]);
        }
    }
  return all;
}

/// A centroid's coordinate that is only a rounding error, given the mesh's `extent`, becomes zero.
MeshSummary::Group sum_up(const MeshGroup &group, const MomentsById &by_id, const Vec3 &extent) {
  MeshSummary::Group sum{group};
  for (const unsigned id : group.ids) {
    sum.count += by_id.at(id).count;
    sum.measure += by_id.at(id).measure;
    sum.centroid = sum.centroid + by_id.at(id).moment;
  }
  for (double &x : sum.centroid)
    x = std::abs(x / sum.measure) > 1e-10 * norm(extent) ? x / sum.measure : 0;
  return sum;
}

} // namespace
} // namespace internal

MeshSummary describe_mesh(const std::string &path) {
  using namespace internal;
  MeshInput input(path, 0, Communicator());
  CellOptions options;
  options.degree = SimplexBender::degree_for(input.mesh->dim, 10);
  const CubeMesh mesh = input.cut(Simplices::automatic, options);
  MeshSummary summary;
  summary.format = input.format;
  summary.dimension = mesh.listed.dim;
  summary.n_leaves = mesh.cubes.size();
  summary.warnings = mesh.listed.file.warnings;

  std::map<Shape, std::size_t> shapes;
  for (const CheckedCell &cell : mesh.listed.cells) {
    ++shapes[cell.element.type.shape];
    if (!input.is_geometry)
      summary.order = std::max(summary.order.value_or(1), cell.element.type.order);
  }
  for (const auto &[shape, count] : shapes)
    summary.cells.emplace_back(plural_of(shape), count);

  summary.lower = summary.upper = mesh.vertices[0];
  const MomentsById cells = measure_cells(mesh), faces = measure_faces(mesh, summary);
  for (const auto &[id, moments] : cells)
    summary.volume += moments.measure;
  for (const MeshGroup &group : mesh.listed.file.materials)
    summary.materials.push_back(sum_up(group, cells, summary.upper - summary.lower));
  for (const MeshGroup &group : mesh.listed.file.boundaries)
    summary.boundaries.push_back(sum_up(group, faces, summary.upper - summary.lower));
  return summary;
}

} // namespace steklov
