#include <steklov/data_grid.h>

#include "bridge/fields.h"
#include "data/averaging.h"
#include "data/grid_data.h"

namespace steklov {

using namespace internal;

template <int dim>
void internal::average(const SiteBatch<dim> &sites, const dealii::Tensor<1, dim> &spacing,
                       const std::size_t n_parts,
                       const std::function<void(const SiteBatch<dim> &, double *)> &evaluate,
                       double *results) {
  for (unsigned a = 0; a < dim; ++a)
    if (!(std::abs(spacing[a]) > 0))
      fail("The spacing of averaged data must not be zero, but is ",
           describe(to_vec3(spacing), dim), '.');
  const auto averaging =
      sites.place.geometry && sites.normals.empty() && sites.place.mean != Mean::none
          ? Averaging::make(*sites.place.geometry, to_vec3(spacing), sites.place.grid)
          : std::nullopt;
  if (!averaging)
    return evaluate(sites, results);

  SiteBatch<dim> fine = sites;
  fine.points = points_of<dim>(*sites.place.geometry, fine.place.grid = averaging->samples);
  std::vector<double> given(n_parts * fine.points.size()), part(fine.points.size());
  evaluate(fine, given.data());
  for (std::size_t k = 0; k < n_parts; ++k) {
    for (std::size_t i = 0; i < part.size(); ++i)
      part[i] = given[i * n_parts + k];
    const std::vector<double> means = averaging->apply(part, sites.place.mean == Mean::harmonic);
    for (std::size_t i = 0; i < means.size(); ++i)
      results[i * n_parts + k] = means[i];
  }
}

template <int dim>
template <typename Number>
Field<dim, Number>
DataGrid<dim>::as_field(const std::common_type_t<std::function<Number(double)>> &function) const {
  const auto evaluate = [grid = state, function](const SiteBatch<dim> &sites) {
    std::vector<Number> values(sites.points.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = function(grid->value(to_vec3(sites.points[i]), sites.in_layer));
    return values;
  };
  return Field<dim, Number>::batched(evaluate, false).averaged(to_point<dim>(state->spacing));
}

STEKLOV_FOR_DIMENSIONS(internal::average);

#define INSTANTIATE(dim, Number)                                                                   \
  template Field<dim, Number> DataGrid<dim>::as_field<Number>(                                     \
      const std::function<Number(double)> &) const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
