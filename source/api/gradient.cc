#include <steklov/gradient.h>

#include "adjoints/gradient.h"
#include "bridge/fields.h"
#include "output/output.h"

namespace steklov {

using namespace internal;

namespace {

template <int dim, typename Number>
Gradient<dim, Number> to_gradient(GradientData<Number> data) {
  const auto derivative = [](LeafDuals<Number> &duals) {
    return Derivative<dim, Number>(std::make_shared<LeafDuals<Number>>(std::move(duals)));
  };
  return {data.value, derivative(data.reaction), derivative(data.diffusion),
          derivative(data.source)};
}

} // namespace

template <int dim, typename Number>
Number Derivative<dim, Number>::operator()(const Field<dim, Number> &change) const {
  return state->apply(to_sampler<Number>(change, "change"));
}

template <int dim, typename Number>
Derivative<dim, Number> Derivative<dim, Number>::times(const Field<dim, Number> &factor) const {
  return Derivative(
      std::make_shared<LeafDuals<Number>>(state->times(to_sampler<Number>(factor, "factor"))));
}

template <int dim, typename Number>
Solution<dim, Number> Derivative<dim, Number>::density() const {
  return Solution<dim, Number>(state->density());
}

template <int dim, typename Number>
std::vector<Number> Derivative<dim, Number>::on(const DataGrid<dim> &grid,
                                                const std::function<Number(double)> &slope) const {
  return state->on(grid.data(), slope);
}

template <int dim, typename Number>
void Derivative<dim, Number>::write(const dealii::DoFHandler<dim> &dof_handler,
                                    const dealii::IndexSet &stored, const Field<dim, Number> &slope,
                                    const Setter &set) const {
  write_duals(state->times(to_sampler<Number>(slope, "change")), dof_handler, stored, set);
}

template <int dim, typename Number>
void internal::apply_transposed(const Solver<dim, Number> &solver,
                                const dealii::DoFHandler<dim> &dof_handler,
                                const dealii::IndexSet &stored,
                                const std::function<Entry(DofIndex)> &get, const Setter &set) {
  const auto duals = duals_of<dim, Number>(solver.plain().problem->mesh, dof_handler, stored, get);
  write_duals(pull_back_to_source(solver.plain(), duals), dof_handler, stored, set);
}

template <int dim, typename Number>
Gradient<dim, Number> gradient_of_integral(const Solver<dim, Number> &solver,
                                           const Solution<dim, Number> &u,
                                           const std::common_type_t<Field<dim, Number>> &weight) {
  return to_gradient<dim>(
      integral_gradient(solver.plain(), u.data(), to_sampler<Number>(weight, "weight")));
}

template <int dim, typename Number>
Gradient<dim, Number> gradient_of_misfit(const Solver<dim, Number> &solver,
                                         const std::vector<Solution<dim, Number>> &solutions,
                                         const std::vector<dealii::Point<dim>> &receivers,
                                         const std::vector<std::vector<Number>> &data) {
  std::vector<const SolutionData<Number> *> all;
  all.reserve(solutions.size());
  for (const Solution<dim, Number> &u : solutions)
    all.push_back(&u.data());
  return to_gradient<dim>(misfit_gradient(solver.plain(), all, to_vec3s(receivers), data));
}

STEKLOV_CLASS_FOR_BOTH(Derivative);
STEKLOV_FOR_BOTH(internal::apply_transposed);
STEKLOV_FOR_BOTH(gradient_of_integral);
STEKLOV_FOR_BOTH(gradient_of_misfit);

} // namespace steklov
