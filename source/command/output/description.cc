#include "command/output/description.h"

#include "command/output/json.h"

#include "mesh/mesh_source.h"

#include <algorithm>
#include <iomanip>

namespace steklov::command {
namespace {

using namespace internal;

/// Of the listed cells or faces with one id.
struct Size {
  void add(const double weight, const Coordinates &x, const std::size_t i) {
    measure += weight;
    for (unsigned a = 0; a < 3 && i < x[a].size(); ++a)
      moment[a] += weight * x[a][i];
  }

  /// With zeros in place of rounding errors.
  Vec3 centroid(const double extent) const {
    Vec3 x = 1 / measure * moment;
    for (double &entry : x)
      entry = std::abs(entry) > 1e-10 * extent ? entry : 0;
    return x;
  }

  std::size_t count = 0;
  double measure = 0;
  Vec3 moment{};
};

struct Summary {
  explicit Summary(const CubeMesh &mesh) {
    for (const CheckedCell &cell : mesh.listed.cells) {
      ++shapes[cell.element.type.shape];
      ++materials[cell.material].count;
      order = std::max(order, cell.element.type.order);
    }
    for (const auto &[key, face] : mesh.listed.faces)
      if (face.id)
        ++boundaries[*face.id].count;
    for (const Cube &cube : mesh.cubes)
      add(mesh, cube);
  }

  void add(const CubeMesh &mesh, const Cube &cube) {
    const unsigned dim = mesh.listed.dim;
    const LeafGeometry shape = mesh.shape_of(cube);
    const Basis &rule = Basis::gauss(cube.chart ? std::max(3 * shape.p() / 2, 12U) : 6);
    const Basis &inner = cube.chart ? rule : Basis::gauss(2);
    const std::vector<double> weights = product_weights(dim, inner.weights);
    const Coordinates points = shape.points(cell_grid(dim, inner.nodes));
    const std::vector<Metric> metrics = shape.metrics(cell_grid(dim, inner.nodes));
    for (std::size_t i = 0; i < metrics.size(); ++i) {
      materials[mesh.listed.cells[cube.cell].material].add(weights[i] * metrics[i].determinant,
                                                           points, i);
      volume += weights[i] * metrics[i].determinant;
    }
    for (unsigned f = 0; f < 2 * dim; ++f) {
      const MarkedFace *face = mesh.face_of(cube, f);
      if (!face || !face->id)
        continue;
      const std::vector<double> areas = product_weights(dim - 1, rule.weights);
      const Coordinates on_face = shape.points(face_grid(dim, f, rule.nodes));
      std::size_t i = 0;
      for (const Metric &metric : shape.metrics(face_grid(dim, f, rule.nodes))) {
        boundaries[*face->id].add(areas[i] * norm(metric.area_normal(f)) / (face->is_inner ? 2 : 1),
                                  on_face, i);
        ++i;
      }
      const Coordinates x = shape.points(face_grid(dim, f, chart_basis(cube.chart ? 32 : 1).nodes));
      for (unsigned a = 0; a < dim; ++a) {
        lower[a] = std::min(lower[a], *std::min_element(x[a].begin(), x[a].end()));
        upper[a] = std::max(upper[a], *std::max_element(x[a].begin(), x[a].end()));
      }
    }
  }

  Vec3 centroid(const Size &size) const {
    double extent = 0;
    for (unsigned a = 0; a < 3; ++a)
      extent = std::max(extent, upper[a] - lower[a]);
    return size.centroid(extent);
  }

  std::map<Shape, std::size_t> shapes;
  unsigned order = 1;
  Vec3 lower{HUGE_VAL, HUGE_VAL, HUGE_VAL}, upper = -1. * lower;
  double volume = 0;
  std::map<unsigned, Size> materials, boundaries;
};

Size size_of(const MeshGroup &group, const std::map<unsigned, Size> &sizes) {
  Size sum;
  for (const unsigned id : group.ids)
    sum = {sum.count + sizes.at(id).count, sum.measure + sizes.at(id).measure,
           sum.moment + sizes.at(id).moment};
  return sum;
}

std::string in_json(const MeshSource &source, const CubeMesh &mesh, const Summary &summary) {
  const auto point = [&](const Vec3 &x) {
    std::vector<std::string> items(mesh.listed.dim);
    std::transform(x.begin(), x.begin() + mesh.listed.dim, items.begin(), json_number);
    return json_array(items);
  };
  const auto list = [&](const Groups &groups, const std::map<unsigned, Size> &sizes,
                        const bool of_faces) {
    std::vector<std::string> items;
    for (const MeshGroup &group : groups) {
      const Size size = size_of(group, sizes);
      Members members{{"id", group.number ? concat(*group.number) : "null"},
                      {"name", json_string(group.name)},
                      {"count", concat(size.count)},
                      {"measure", json_number(size.measure)},
                      {"centroid", point(summary.centroid(size))}};
      if (of_faces)
        members.emplace_back("inner", group.is_inner ? "true" : "false");
      items.push_back(json_object(members));
    }
    return json_array(items);
  };
  Members cells;
  for (const auto &[shape, count] : summary.shapes)
    cells.emplace_back(plural_of(shape), concat(count));
  std::vector<std::string> warnings = mesh.listed.warnings;
  std::transform(warnings.begin(), warnings.end(), warnings.begin(), json_string);
  return json_object({{"format", json_string(source.format)},
                      {"dimension", concat(mesh.listed.dim)},
                      {"cells", json_object(cells)},
                      {"order", source.is_geometry ? "null" : concat(summary.order)},
                      {"leaves", concat(mesh.cubes.size())},
                      {"extent", json_array({point(summary.lower), point(summary.upper)})},
                      {"volume", json_number(summary.volume)},
                      {"materials", list(mesh.listed.groups.materials, summary.materials, false)},
                      {"boundaries", list(mesh.listed.groups.boundaries, summary.boundaries, true)},
                      {"warnings", json_array(warnings)}}) +
         '\n';
}

std::string in_words(const MeshSource &source, const CubeMesh &mesh, const Summary &summary) {
  const unsigned dim = mesh.listed.dim;
  const std::array measures{"", "length", "area", "volume"};
  std::string table;
  const auto row = [&](const std::string &name, const auto &...parts) {
    table += concat(std::left, std::setw(16), name, std::setprecision(10), parts..., '\n');
  };
  std::vector<std::string> cells;
  for (const auto &[shape, count] : summary.shapes)
    cells.push_back(concat(count, ' ', plural_of(shape)));
  row("format", source.format);
  row("dimension", dim);
  row("cells", join(cells));
  row("order", source.is_geometry ? "exact: the cells follow the geometry" : concat(summary.order));
  row("leaves", mesh.cubes.size());
  row("extent", describe(summary.lower, dim), " to ", describe(summary.upper, dim));
  row("volume", summary.volume, dim == 2 ? " (area)" : "");
  for (const MeshGroup &group : mesh.listed.groups.materials) {
    const Size size = size_of(group, summary.materials);
    row("material", label_of(group), ": ", size.count, " cells, ", measures.at(dim), ' ',
        size.measure, ", centroid ", describe(summary.centroid(size), dim));
  }
  for (const MeshGroup &group : mesh.listed.groups.boundaries) {
    const Size size = size_of(group, summary.boundaries);
    row(group.is_inner ? "inner faces" : "boundary", label_of(group), ": ", size.count, " faces, ",
        measures.at(dim - 1), ' ', size.measure, ", centroid ",
        describe(summary.centroid(size), dim));
  }
  for (const std::string &warning : mesh.listed.warnings)
    row("warning", warning);
  return table;
}

} // namespace

std::string describe_mesh(const Path &path, const bool as_json, const Communicator &world) {
  MeshSource source(path, 0, world);
  const CubeMesh mesh = source.cut({}, [](double) {});
  return (as_json ? in_json : in_words)(source, mesh, Summary(mesh));
}

} // namespace steklov::command
