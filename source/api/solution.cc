#include <steklov/solution.h>

#include "api/point_values.h"
#include "bridge/fields.h"
#include "output/grid_file.h"
#include "output/output.h"
#include "scattering/far_field.h"
#include "solution/norms.h"
#include "support/atomic_file.h"

#include <deal.II/lac/vector.h>

namespace steklov {

using namespace internal;

namespace {

template <int dim>
Lattice to_lattice(const UniformGrid<dim> &grid) {
  Lattice lattice{dim, to_vec3(grid.first), to_vec3(grid.last), {1, 1, 1}};
  std::copy(grid.counts.begin(), grid.counts.end(), lattice.counts.begin());
  return lattice;
}

} // namespace

template <int dim>
void UniformGrid<dim>::check() const {
  to_lattice(*this).check();
}

template <int dim, typename Number>
Number Solution<dim, Number>::value(const dealii::Point<dim> &point) const {
  return evaluate_together(*state, point, &value_at<Number>);
}

template <int dim, typename Number>
dealii::Tensor<1, dim, Number>
Solution<dim, Number>::gradient(const dealii::Point<dim> &point) const {
  return to_tensor<dim>(evaluate_together(*state, point, &gradient_at<Number>));
}

template <int dim, typename Number>
const dealii::Function<dim, Number> &Solution<dim, Number>::as_function() const {
  return state->cache.template get<dealii::Function<dim, Number>>(
      [&] { return std::make_shared<SolutionFunction<dim, Number>>(*state); });
}

template <int dim, typename Number>
Field<dim, Number> Solution<dim, Number>::as_field() const {
  return Field<dim, Number>::batched(
      [data = state](const SiteBatch<dim> &sites) {
        return data->values_on(leaf_for<dim>(*data, sites.cell), sites.place.grid);
      },
      false);
}

template <int dim, typename Number>
std::vector<Reading<Number>>
Solution<dim, Number>::values(const std::vector<dealii::Point<dim>> &points) const {
  return Probes(*state->mesh, to_vec3s(points)).read(*state);
}

template <int dim, typename Number>
Measurements<Number> Solution<dim, Number>::measure(const Outputs<dim, Number> &outputs) const {
  return Gauge<Number>(state->mesh, to_output_list(outputs), state->time).measure(*state);
}

template <int dim, typename Number>
double Solution<dim, Number>::relative_error(const Field<dim, Number> &exact) const {
  return Norms(*state).relative_error(to_sampler<Number>(exact, "exact solution"));
}

template <int dim, typename Number>
Number Solution<dim, Number>::integral() const {
  return Norms(*state).integral();
}

template <int dim, typename Number>
Number Solution<dim, Number>::integral_of(const Field<dim, Number> &integrand) const {
  return Norms(*state).integral_of(to_sampler<Number>(integrand, "integrand"));
}

template <int dim, typename Number>
Number Solution<dim, Number>::inner_product(const Field<dim, Number> &field) const {
  return Norms(*state).inner_product(to_sampler<Number>(field, "field"));
}

template <int dim, typename Number>
double Solution<dim, Number>::l2_norm(const Field<dim, Number> &reference) const {
  return Norms(*state).l2_norm(to_sampler<Number>(reference, "reference field"));
}

template <int dim, typename Number>
double Solution<dim, Number>::h1_seminorm() const {
  return Norms(*state).h1_seminorm();
}

template <int dim, typename Number>
Number Solution<dim, Number>::boundary_flux(const dealii::types::boundary_id id) const {
  return Norms(*state).boundary_flux(id);
}

template <int dim, typename Number>
std::vector<Complex>
Solution<dim, Number>::far_field(const std::vector<dealii::Tensor<1, dim>> &directions,
                                 const double wavenumber) const {
  return internal::far_field(*state, to_vec3s(directions), wavenumber);
}

template <int dim, typename Number>
dealii::Vector<float> Solution<dim, Number>::error_indicators() const {
  state->mesh->check_unchanged();
  const auto &mesh = TriangulationCells<dim>::of(*state->mesh);
  const std::vector<double> errors = Norms(*state).error_indicators();
  dealii::Vector<float> indicators(mesh.triangulation.n_active_cells());
  for (std::size_t leaf = 0; leaf < errors.size(); ++leaf)
    indicators[mesh.cells[leaf]->active_cell_index()] =
        static_cast<float>(std::min<double>(errors[leaf], std::numeric_limits<float>::max()));
  return indicators;
}

template <int dim, typename Number>
const SolveReport &Solution<dim, Number>::report() const {
  return state->report;
}

template <int dim, typename Number>
Solution<dim, Number> Solution<dim, Number>::combine(const Number factor,
                                                     const Solution *added) const {
  return Solution(added ? internal::combine(factor, added->data(), state.get())
                        : internal::combine(factor, *state));
}

template <int dim, typename Number>
const dealii::Mapping<dim, dim> &Solution<dim, Number>::mapping() const {
  return mapping_of<dim>(*state->mesh);
}

template <int dim, typename Number>
void Solution<dim, Number>::add_to(dealii::DataOut<dim, dim> &data_out,
                                   const std::string &name) const {
  add_to_data_out<dim>(OutputField(*state), data_out, name);
}

template <int dim, typename Number>
std::string Solution<dim, Number>::write_vtu(const std::string &path,
                                             const OutputOptions &options) const {
  return write_fields<dim>({OutputField(*state)}, {options.name}, path, options);
}

template <int dim, typename Number>
std::size_t Solution<dim, Number>::write_grid(const std::string &path, const UniformGrid<dim> &grid,
                                              const OutputOptions &options) const {
  return write_grid_file(
      *state, path, to_lattice(grid),
      OutputField(*state).part_names(escape_xml(options.name, "The output field's name")),
      options.double_precision);
}

template <int dim, typename Number>
std::string write_vtu(const std::vector<Solution<dim, Number>> &solutions, const std::string &path,
                      const OutputOptions &options) {
  if (solutions.empty())
    fail("There are no solutions to write.");
  std::vector<OutputField> fields;
  std::vector<std::string> names;
  for (const Solution<dim, Number> &solution : solutions) {
    check_same_leaves(*solutions[0].data().mesh, *solution.data().mesh);
    fields.emplace_back(solution.data());
    names.push_back(concat(options.name, '_', names.size()));
  }
  return write_fields<dim>(fields, names, path, options);
}

template <int dim>
template <typename Number>
Number Site<dim>::value(const Solution<dim, Number> &solution) const {
  return *at_site(*this, solution, false);
}

template <int dim>
template <typename Number>
dealii::Tensor<1, dim, Number> Site<dim>::gradient(const Solution<dim, Number> &solution) const {
  const Number *entries = at_site(*this, solution, true);
  return to_tensor<dim, Number>({entries[0], entries[1], entries[2]});
}

STEKLOV_CLASS_FOR_DIMENSIONS(UniformGrid);
STEKLOV_CLASS_FOR_BOTH(Solution);
STEKLOV_FOR_BOTH(write_vtu);

#define INSTANTIATE(dim, Number)                                                                   \
  template Number Site<dim>::value(const Solution<dim, Number> &) const;                           \
  template dealii::Tensor<1, dim, Number> Site<dim>::gradient(const Solution<dim, Number> &) const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
