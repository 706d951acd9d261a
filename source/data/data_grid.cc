#include <steklov/data_grid.h>

#include "data/grid_data.h"
#include "support/points.h"

namespace steklov {

using namespace internal;

namespace {

template <std::size_t dim>
Extents padded(const std::array<std::size_t, dim> &shape) {
  return {shape[0], shape[1], dim == 3 ? shape[dim - 1] : 1};
}

} // namespace

template <int dim>
DataGrid<dim>::DataGrid(std::vector<double> values, const Shape &shape,
                        const dealii::Point<dim> &first, const dealii::Point<dim> &last)
    : state(std::make_shared<GridData>("The grid", dim,
                                       GridValues{std::move(values), padded(shape)}, to_vec3(first),
                                       to_vec3(last))) {}

template <int dim>
DataGrid<dim>::DataGrid(const std::string &path, const dealii::Point<dim> &first,
                        const dealii::Point<dim> &last, const Shape &shape)
    : state(std::make_shared<GridData>("The grid '" + path + '\'', dim,
                                       read_grid(path, dim, padded(shape)), to_vec3(first),
                                       to_vec3(last))) {}

template <int dim>
const std::vector<double> &DataGrid<dim>::values() const {
  return state->grid.values;
}

template <int dim>
const std::vector<std::string> &DataGrid<dim>::warnings() const {
  return state->grid.warnings;
}

template <int dim>
auto DataGrid<dim>::shape() const -> Shape {
  Shape result{};
  std::copy_n(state->grid.shape.begin(), dim, result.begin());
  return result;
}

template <int dim>
double DataGrid<dim>::value(const dealii::Point<dim> &point) const {
  return state->value(to_vec3(point), false);
}

STEKLOV_CLASS_FOR_DIMENSIONS(DataGrid);

} // namespace steklov
