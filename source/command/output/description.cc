#include "command/output/json.h"
#include "command/output/report.h"

#include <iomanip>

namespace steklov::command {

std::string description_as_json(const MeshSummary &mesh) {
  const auto point = [&](const Vec3 &x) {
    return json_array(std::vector(x.begin(), x.begin() + mesh.dimension), json_number);
  };
  const auto list = [&](const std::vector<MeshSummary::Group> &groups, const bool of_faces) {
    return json_array(groups, [&](const MeshSummary::Group &group) {
      Members members{{"id", group.number ? concat(*group.number) : "null"},
                      {"name", json_string(group.name)},
                      {"count", concat(group.count)},
                      {"measure", json_number(group.measure)},
                      {"centroid", point(group.centroid)}};
      if (of_faces)
        members.emplace_back("inner", group.is_inner ? "true" : "false");
      return json_object(members);
    });
  };
  Members cells;
  for (const auto &[shape, count] : mesh.cells)
    cells.emplace_back(shape, concat(count));
  return json_object({{"format", json_string(mesh.format)},
                      {"dimension", concat(mesh.dimension)},
                      {"cells", json_object(cells)},
                      {"order", mesh.order ? concat(*mesh.order) : "null"},
                      {"leaves", concat(mesh.n_leaves)},
                      {"extent", json_array(std::array{mesh.lower, mesh.upper}, point)},
                      {"volume", json_number(mesh.volume)},
                      {"materials", list(mesh.materials, false)},
                      {"boundaries", list(mesh.boundaries, true)},
                      {"warnings", json_array(mesh.warnings, json_string)}}) +
         '\n';
}

std::string description_as_table(const MeshSummary &mesh) {
  const unsigned dim = mesh.dimension;
  const std::array measures{"", "length", "area", "volume"};
  std::string table;
  const auto row = [&](const std::string &name, const auto &...parts) {
    table += concat(std::left, std::setw(16), name, std::setprecision(10), parts..., '\n');
  };
  std::vector<std::string> cells;
  for (const auto &[shape, count] : mesh.cells)
    cells.push_back(concat(count, ' ', shape));
  row("format", mesh.format);
  row("dimension", dim);
  row("cells", join(cells));
  row("order", mesh.order ? concat(*mesh.order) : "exact: the cells follow the geometry");
  row("leaves", mesh.n_leaves);
  row("extent", describe(mesh.lower, dim), " to ", describe(mesh.upper, dim));
  row("volume", mesh.volume, dim == 2 ? " (area)" : "");
  for (const MeshSummary::Group &group : mesh.materials)
    row("material", group.label(), ": ", group.count, " cells, ", measures.at(dim), ' ',
        group.measure, ", centroid ", describe(group.centroid, dim));
  for (const MeshSummary::Group &group : mesh.boundaries)
    row(group.is_inner ? "inner faces" : "boundary", group.label(), ": ", group.count, " faces, ",
        measures.at(dim - 1), ' ', group.measure, ", centroid ", describe(group.centroid, dim));
  for (const std::string &warning : mesh.warnings)
    row("warning", warning);
  return table;
}

} // namespace steklov::command
