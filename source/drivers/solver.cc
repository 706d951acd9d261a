#include <steklov/solver.h>

#include "drivers/checked_solver.h"

namespace steklov {

template <int dim, typename Number>
Solver<dim, Number>::Solver(const dealii::Triangulation<dim> &triangulation,
                            const Operator<dim, Number> &op, const Settings<dim> &settings)
    : state(std::make_shared<internal::CheckedSolver<dim, Number>>(triangulation, op, settings)),
      groundwork(std::make_shared<internal::Groundwork<dim>>(state->groundwork(settings))) {}

template <int dim, typename Number>
void Solver<dim, Number>::reinit(const Operator<dim, Number> &op) {
  const internal::LeafMesh<dim> &mesh = *groundwork->mesh;
  mesh.communicator.together([&] { mesh.check_unchanged(); });

  // The old factors stay in MUMPS during the next build, so they must leave room for it.
  internal::SpareFactors &spare = *groundwork->tuning.interface.spare;
  const double room = mesh.communicator.available_memory() * mesh.communicator.size();
  spare.is_collecting = state && state->discrete.factor_report().bytes < room / 4;
  state.reset();
  spare.is_collecting = false;

  Settings<dim> settings = groundwork->settings;
  settings.tuning = &groundwork->tuning;
  state = std::make_shared<internal::CheckedSolver<dim, Number>>(mesh.triangulation, op, settings,
                                                                 groundwork.get());
  spare.kept = {};
  groundwork = std::make_shared<internal::Groundwork<dim>>(state->groundwork(settings));
}

template <int dim, typename Number>
const internal::CheckedSolver<dim, Number> &Solver<dim, Number>::checked() const {
  if (!state)
    internal::fail("This solver has no operator, as its last reinit() failed.");
  return *state;
}

template <int dim, typename Number>
Solution<dim, Number> Solver<dim, Number>::solve(const Field<dim, Number> &source,
                                                 const BoundaryData<dim, Number> &boundary) const {
  return solve(source, boundary, {});
}

template <int dim, typename Number>
Solution<dim, Number>
Solver<dim, Number>::solve(const Field<dim, Number> &source,
                           const BoundaryData<dim, Number> &boundary,
                           const Field<dim, dealii::Tensor<1, dim, Number>> &flux) const {
  return solve(std::vector{Load<dim, Number>{source, boundary, flux}}).front();
}

template <int dim, typename Number>
std::vector<Solution<dim, Number>>
Solver<dim, Number>::solve(const std::vector<Load<dim, Number>> &loads) const {
  return checked().solve(loads);
}

template <int dim, typename Number>
std::vector<std::vector<Number>>
Solver<dim, Number>::record(const std::vector<Load<dim, Number>> &loads,
                            const std::vector<dealii::Point<dim>> &receivers) const {
  using internal::Probes;
  const auto &discrete = discretization();
  const Probes probes = internal::locate_all(*discrete.mesh, discrete.locator(), receivers);
  probes.require_inside(dim);
  std::vector<std::vector<Number>> values;
  const auto take = [&](std::size_t, const std::vector<Probes::Reading> &readings) {
    values.emplace_back();
    for (const auto &[value, state] : readings) {
      if (state != Probes::State::sound)
        discrete.warn_once(internal::doubt_of(state, probes.points[values.back().size()], dim) +
                           (state == Probes::State::at_source ? " It is given as 0." : ""));
      values.back().push_back(internal::from_complex<Number>(value));
    }
  };
  if (!loads.empty()) {
    take(0, probes.read(solve(std::vector{loads[0]})[0].data()));
    discrete.record({loads.begin() + 1, loads.end()}, probes, take);
  }
  return values;
}

template <int dim, typename Number>
Solution<dim, Number>
Solver<dim, Number>::solve_transposed(const Field<dim, Number> &source,
                                      const std::vector<PointSource<dim, Number>> &points) const {
  return Solution<dim, Number>(
      discretization().solve_transposed({{source, {}, {}, points}})[0].data);
}

template <int dim, typename Number>
const Statistics &Solver<dim, Number>::statistics() const {
  return checked().statistics;
}

template <int dim, typename Number>
const std::vector<std::string> &Solver<dim, Number>::warnings() const {
  return checked().discrete.warnings;
}

template <int dim, typename Number>
const internal::Discretization<dim, Number> &Solver<dim, Number>::discretization() const {
  return checked().discrete;
}

template class Solver<2, double>;
template class Solver<3, double>;
template class Solver<2, std::complex<double>>;
template class Solver<3, std::complex<double>>;

} // namespace steklov
