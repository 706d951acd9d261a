#include "command/input/grids.h"

#include "support/points.h"

#include <steklov/data_grid.h>

namespace steklov::command {
namespace {

template <int dim>
Grid read_data_grid(const std::vector<Value> &parts, const Path &file) {
  typename DataGrid<dim>::Shape shape{};
  for (unsigned a = 0; a < dim && parts.size() > 4; ++a)
    shape[a] = parts[4].list(',', dim, concat("a shape of ", dim, " sizes"))[a].whole(1, max_whole);
  const Vec3 first = parts[2].point(dim), last = parts[3].point(dim);
  const DataGrid<dim> grid(file.string(), to_point<dim>(first), to_point<dim>(last), shape);

  Vec3 spacing{};
  for (unsigned a = 0; a < dim; ++a)
    spacing[a] = std::abs(last[a] - first[a]) / std::max(double(grid.shape()[a]) - 1, 1.);
  const auto value = [=](Vec3 x, const bool is_in_layer) {
    for (unsigned a = 0; a < dim; ++a)
      if (is_in_layer && is_finite(x[a]))
        x[a] = std::clamp(x[a], std::min(first[a], last[a]), std::max(first[a], last[a]));
    return grid.value(to_point<dim>(x));
  };
  return {parts[0].text, dim, spacing, value, grid.warnings()};
}

} // namespace

Grid load_grid(const std::vector<Value> &parts, const Path &file, const unsigned dim) {
  return dim == 2 ? read_data_grid<2>(parts, file) : read_data_grid<3>(parts, file);
}

} // namespace steklov::command
