#include "time/stepper.h"

#include "problem/sampling.h"
#include "time/time_scheme.h"

#include <utility>

namespace steklov::internal {
namespace {

/// A first step is damped, by taking it as two half steps of backward Euler, if the initial values
/// miss the discrete equations by more than this share of what the damping changes.
constexpr double harmful_misfit = 0.1;

/// Crank-Nicolson rings if damping the first step would change the result by `ringing_share` of
/// that step's change, and by `visible_ringing` of the solution.
constexpr double ringing_share = 0.3, visible_ringing = 1e-3;

/// Adds `factor` times `x` to `sum`.
template <typename Number>
void add(LeafVectors<Number> &sum, const double factor, const LeafVectors<Number> &x) {
  sum.resize(x.size());
  for (std::size_t leaf = 0; leaf < x.size() && factor != 0; ++leaf) {
    sum[leaf].resize(std::max(sum[leaf].size(), x[leaf].size()));
    for (std::size_t i = 0; i < x[leaf].size(); ++i)
      sum[leaf][i] += factor * x[leaf][i];
  }
}

} // namespace

template <typename Number>
Equation<Number> Stepper<Number>::stage_equation(Equation<Number> equation, const TimeScheme scheme,
                                                 const double step) {
  equation.shift = -1 / (step * (scheme == TimeScheme::sdirk4 ? sdirk::diagonal : 0.5));
  if (!(step > 0) || !is_finite(step) || !is_finite(equation.shift))
    fail("The time step must be positive and finite, not ", step, '.');
  return equation;
}

template <typename Number>
Stepper<Number>::Stepper(const ProblemSolver<Number> &solver, const Equation<Number> &equation,
                         const Sampler<Number> &initial_value, const TimeScheme scheme,
                         const double step, const double start_time)
    : solver(solver), scheme(scheme), start_time(start_time), step(step),
      shift(-std::real(equation.shift)) {
  const LeafMesh &mesh = solver.mesh();
  if (!(start_time + step > start_time))
    fail("The start time, ", start_time, ", is not finite, or too large for a step of ", step, '.');
  GrowthRates rates(mesh, equation);
  if (step * rates.reaction > 1)
    doubt = concat("The reaction lets the solution grow at a rate of up to ", rates.reaction,
                   ", which a time step of ", step, " cannot follow. Use one well under ",
                   1 / rates.reaction, '.');
  monitor.emplace(*solver.problem, std::move(rates), step);

  solution = solver.new_solution();
  solution->time = start_time;
  initial_value.prepare(mesh.communicator, start_time);
  mesh.for_leaves([&](const std::size_t leaf) {
    const TensorGrid grid = cell_grid(mesh.dim, mesh.geometry[leaf].basis().nodes);
    solution->values[leaf] =
        solver.problem->op(leaf).from_grid(initial_value({mesh, leaf, grid, start_time}));
  });
  monitor->start(monitor->norms(inner_of(*solution)));
}

template <typename Number>
void Stepper<Number>::advance(const Loads &loads) {
  solution = scheme == TimeScheme::sdirk4 ? sdirk_step(loads) : crank_nicolson_step(loads);
  ++n_steps;
  solution->time = time();
  if (std::exchange(has_flux, false))
    monitor->start(monitor->norms(inner_of(*solution)));
  else
    monitor->check(inner_of(*solution), time());
}

template <typename Number>
auto Stepper<Number>::inner_of(const SolutionData<Number> &data) const -> InnerVectors {
  InnerVectors inner(data.values.size());
  for (std::size_t leaf = 0; leaf < inner.size(); ++leaf) {
    const std::vector<unsigned> &nodes = (*data.operators)[leaf]->reference->inner_nodes;
    inner[leaf].reserve(nodes.size());
    for (const unsigned node : nodes)
      inner[leaf].push_back(data.values[leaf][node]);
  }
  return inner;
}

template <typename Number>
auto Stepper<Number>::sample(const Loads &loads, const double steps_ahead) -> StageLoad {
  const LeafMesh &mesh = solver.mesh();
  const double at = time(steps_ahead);
  const LoadData<Number> load = loads(at);
  has_flux = !load.flux.is_zero();
  load.source.prepare(mesh.communicator, at);
  load.flux.prepare(mesh.communicator, at);
  for (const auto &[id, field] : load.boundary)
    field.prepare(mesh.communicator, at);

  StageLoad nodal{LeafVectors<Number>(mesh.size()), LeafVectors<Number>(mesh.size())};
  LeafVectors<Number> given(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    const Leaf<Number> &op = solver.problem->op(leaf);
    nodal.source[leaf].resize(load.has_source() ? op.n_inner() : 0);
    nodal.boundary[leaf].resize(op.n_boundary());
    given[leaf] = sample_load<Number>(mesh, leaf, solver.problem->open[leaf], load, at,
                                      {op, nodal.source[leaf].data(), nodal.boundary[leaf].data()});
  });
  monitor->allow_for(nodal.source, given);
  return nodal;
}

template <typename Number>
SolutionPointer<Number> Stepper<Number>::solve(const StageLoad &load) const {
  NodalLoads<Number> loads;
  loads.fill = [&](const std::size_t leaf, std::size_t, const NodalVector<Number> &nodal) {
    std::copy(load.source[leaf].begin(), load.source[leaf].end(), nodal.inner.begin());
    std::copy(load.boundary[leaf].begin(), load.boundary[leaf].end(), nodal.boundary.begin());
  };
  return solver.solve(loads).front().data;
}

template <typename Number>
double Stepper<Number>::distance(const SolutionData<Number> &first,
                                 const SolutionData<Number> &second) const {
  InnerVectors difference = inner_of(first);
  add(difference, -1, inner_of(second));
  return monitor->norms(difference).root_mean_square;
}

template <typename Number>
auto Stepper<Number>::sdirk_step(const Loads &loads) -> SolutionPointer<Number> {
  std::vector<StageLoad> samples;
  samples.reserve(sdirk::n_stages);
  for (const double at : sdirk::sample_times)
    samples.push_back(sample(loads, at));

  // A stage's slope is shift (U - R), so the operator is never applied.
  const InnerVectors start = inner_of(*solution);
  std::vector<InnerVectors> increments;
  for (unsigned i = 0;; ++i) {
    InnerVectors known = start;
    for (unsigned j = 0; j < i; ++j)
      add(known, sdirk::butcher[i][j] / sdirk::diagonal, increments[j]);
    StageLoad stage;
    for (unsigned j = 0; j < sdirk::n_stages; ++j) {
      add(stage.source, sdirk::data_weights[i][j], samples[j].source);
      add(stage.boundary, sdirk::data_weights[i][j], samples[j].boundary);
    }
    add(stage.source, shift, known);
    auto value = solve(stage);
    if (i + 1 == sdirk::n_stages)
      return value;
    add(increments.emplace_back(inner_of(*value)), -1, known);
  }
}

// (shift + L) u' = (shift - L) u + f + f', with the boundary data of the new time.
template <typename Number>
auto Stepper<Number>::crank_nicolson_step(const Loads &loads) -> SolutionPointer<Number> {
  StageLoad before = sample(loads, 0), stage = sample(loads, 1);
  if (n_steps == 0) {
    InnerVectors product(solver.mesh().size());
    solver.mesh().for_leaves([&](const std::size_t leaf) {
      product[leaf] = solver.problem->op(leaf).apply(solution->values[leaf].data());
    });
    applied = std::make_shared<const InnerVectors>(std::move(product));
  }
  add(stage.source, 1, before.source);
  add(stage.source, 2 * shift, inner_of(*solution));
  add(stage.source, -1, *applied);
  auto value = solve(stage);

  // Initial values that break a boundary condition, or have a kink on a face, make the scheme first
  // order. The first step's error is then the `misfit` by which a solve fails to give them back.
  // Two half steps of backward Euler do not have that error, use the same matrix and keep order 2.
  if (n_steps == 0) {
    before.source = *applied;
    const double misfit = distance(*solve(before), *solution);
    SolutionPointer<Number> damped = solution;
    StageLoad half;
    for (const double at : {0.5, 1.}) {
      half = sample(loads, at);
      add(half.source, shift, inner_of(*damped));
      damped = solve(half);
    }
    if (misfit > harmful_misfit * distance(*damped, *value)) {
      value = damped;
      stage = std::move(half);
    } else if (distance(*damped, *value) >
               std::max(ringing_share * distance(*value, *solution),
                        visible_ringing * monitor->norms(inner_of(*solution)).root_mean_square))
      doubt = "The time step is too long for Crank-Nicolson: what should decay within "
              "a step will ring instead. Shorten the step, or use sdirk4.";
  }
  applied = std::make_shared<const InnerVectors>(std::move(stage.source));
  return value;
}

STEKLOV_CLASS_FOR_NUMBERS(Stepper);

} // namespace steklov::internal
