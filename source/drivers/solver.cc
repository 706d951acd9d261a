#include <steklov/solver.h>

#include "drivers/checked_solver.h"

namespace steklov {

template <int dim, typename Number>
Solver<dim, Number>::Solver(const dealii::Triangulation<dim> &triangulation,
                            const Operator<dim, Number> &op, const Settings<dim> &settings)
    : state(std::make_shared<internal::CheckedSolver<dim, Number>>(triangulation, op, settings)) {}

template <int dim, typename Number>
Solution<dim, Number> Solver<dim, Number>::solve(const Field<dim, Number> &source,
                                                 const BoundaryData<dim, Number> &boundary) const {
  return solve(std::vector{Load<dim, Number>{source, boundary}}).front();
}

template <int dim, typename Number>
std::vector<Solution<dim, Number>>
Solver<dim, Number>::solve(const std::vector<Load<dim, Number>> &loads) const {
  return state->solve(loads);
}

template <int dim, typename Number>
const Statistics &Solver<dim, Number>::statistics() const {
  return state->statistics;
}

template <int dim, typename Number>
const std::vector<std::string> &Solver<dim, Number>::warnings() const {
  return state->discrete.warnings;
}

template <int dim, typename Number>
const internal::Discretization<dim, Number> &Solver<dim, Number>::discretization() const {
  return state->discrete;
}

template class Solver<2, double>;
template class Solver<3, double>;
template class Solver<2, std::complex<double>>;
template class Solver<3, std::complex<double>>;

} // namespace steklov
