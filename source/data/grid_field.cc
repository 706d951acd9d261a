#include <steklov/data_grid.h>

#include "data/averaging.h"
#include "data/grid_data.h"

namespace steklov {

using namespace internal;

template <int dim>
template <typename Number>
Field<dim, Number>
DataGrid<dim>::as_field(const std::common_type_t<std::function<Number(double)>> &function) const {
  Sampler<dim, Number> sampler;
  sampler.sample = [grid = state, function](const Sites<dim> &sites, Number *values) {
    for (const dealii::Point<dim> &x : sites.points)
      *values++ = function(grid->value(to_vec3(x), sites.in_layer));
  };
  return averaged(Field<dim, Number>(std::move(sampler)), state->spacing);
}

template Field<2> DataGrid<2>::as_field<double>(const std::function<double(double)> &) const;
template Field<3> DataGrid<3>::as_field<double>(const std::function<double(double)> &) const;
template Field<2, Complex>
DataGrid<2>::as_field<Complex>(const std::function<Complex(double)> &) const;
template Field<3, Complex>
DataGrid<3>::as_field<Complex>(const std::function<Complex(double)> &) const;

} // namespace steklov
