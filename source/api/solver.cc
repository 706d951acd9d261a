// This folder defines the classes and functions of include/steklov, one file for each header. They
// translate their arguments with bridge/, and call the code that does the work. Start at Solver.

#include <steklov/solver.h>

#include "bridge/fields.h"
#include "estimate/checked_solver.h"
#include "stationary/sketch.h"

namespace steklov {

using namespace internal;

namespace {

template <int dim, typename Number>
std::vector<LoadData<Number>> to_loads(const std::vector<Load<dim, Number>> &loads,
                                       const ProblemSolver<Number> &solver) {
  std::vector<LoadData<Number>> all;
  all.reserve(loads.size());
  for (const Load<dim, Number> &load : loads)
    all.push_back(to_load(load, solver.mesh(), solver.problem->flux_ids));
  return all;
}

} // namespace

template <int dim, typename Number>
Solver<dim, Number>::Solver(const dealii::Triangulation<dim> &triangulation,
                            const Operator<dim, Number> &op, const Settings<dim> &settings) {
  build(make_setup(triangulation, settings), op);
}

template <int dim, typename Number>
void Solver<dim, Number>::build(const Setup &setup, const Operator<dim, Number> &op) {
  state = std::make_shared<CheckedSolver<Number>>(setup, to_equation(op));
  next_setup = std::make_shared<Setup>(state->next_setup(setup));
}

template <int dim, typename Number>
void Solver<dim, Number>::reinit(const Operator<dim, Number> &op) {
  const std::shared_ptr<const Setup> setup = next_setup;
  const Communicator &communicator = setup->leaves.communicator;
  setup->leaves.check_unchanged();

  // MUMPS keeps the old factors during the next build, so they must leave room for it.
  SpareFactors &spare = *setup->options.tuning.interface.spare;
  const double room = communicator.available_memory() * communicator.size();
  spare.is_collecting = state && plain().linear->report().factors.bytes < room / 4;
  state.reset();
  spare.is_collecting = false;
  build(*setup, op);
  spare.kept = {};
}

template <int dim, typename Number>
const CheckedSolver<Number> &Solver<dim, Number>::checked() const {
  if (!state)
    fail("This solver has no operator, as its last reinit() failed.");
  return *state;
}

template <int dim, typename Number>
const ProblemSolver<Number> &Solver<dim, Number>::plain() const {
  return checked().plain;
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
  const std::vector<SolutionPointer<Number>> all = checked().solve(to_loads(loads, plain()));
  return {all.begin(), all.end()};
}

template <int dim, typename Number>
std::vector<std::vector<Number>>
Solver<dim, Number>::record(const std::vector<Load<dim, Number>> &loads,
                            const std::vector<dealii::Point<dim>> &receivers) const {
  const Gauge<Number> gauge(plain().problem->mesh, {to_vec3s(receivers)});
  gauge.probes.require_inside();
  std::vector<std::vector<Number>> values(loads.size());
  const auto take = [&](const std::size_t k, const Measurements<Number> &measured) {
    for (const Reading<Number> &reading : measured.probes) {
      plain().warn_of(reading);
      values[k].push_back(reading.value);
    }
  };
  checked().record(to_loads(loads, plain()), gauge, take);
  return values;
}

template <int dim, typename Number>
void Solver<dim, Number>::record(const std::vector<Load<dim, Number>> &loads,
                                 const Outputs<dim, Number> &outputs,
                                 const TakeMeasurements &take) const {
  checked().record(to_loads(loads, plain()), {plain().problem->mesh, to_output_list(outputs)},
                   take);
}

template <int dim, typename Number>
Solution<dim, Number>
Solver<dim, Number>::solve_transposed(const Field<dim, Number> &source,
                                      const std::vector<PointSource<dim, Number>> &points) const {
  const std::vector loads{Load<dim, Number>{source, {}, {}, points}};
  return Solution<dim, Number>(plain().solve(to_loads(loads, plain()), true)[0].data);
}

template <int dim, typename Number>
std::vector<PortMode> Solver<dim, Number>::port_modes() const {
  return plain().mesh().port_modes();
}

template <int dim, typename Number>
const Statistics &Solver<dim, Number>::statistics() const {
  return checked().statistics;
}

template <int dim, typename Number>
const std::vector<std::string> &Solver<dim, Number>::warnings() const {
  return checked().build_warnings;
}

template <int dim, typename Number>
Prediction predict(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                   const Settings<dim> &settings) {
  return predict_by_sketch(make_setup(triangulation, settings), to_equation(op));
}

STEKLOV_CLASS_FOR_BOTH(Solver);
STEKLOV_FOR_BOTH(predict);

} // namespace steklov
