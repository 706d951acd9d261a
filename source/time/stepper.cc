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

/// After a jump, so many steps are damped. One would do for u, but leave its flux ringing.
constexpr unsigned damped_steps = 2;

/// Data that change between two calls by this many times their last change have jumped.
constexpr double sudden = 10;

/// A field without bounds gets up to `most_spare` more samples a step, in search of pulses, as long
/// as they have no more than `spare_points` points together.
constexpr double most_spare = 64, spare_points = 2e4;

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
  if (mesh.ports)
    fail("Ports are for stationary waves, and not for time stepping.");
  if (solver.problem->has_negative_diffusion)
    fail("In time stepping, the diffusion coefficient a must be positive definite everywhere.");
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
auto Stepper<Number>::sample(const Loads &loads, const double steps_ahead) -> Load {
  const LeafMesh &mesh = solver.mesh();
  const double at = time(steps_ahead);
  const LoadData<Number> load = loads(at);
  has_flux = !load.flux.is_zero();
  load.source.prepare(mesh.communicator, at);
  load.flux.prepare(mesh.communicator, at);
  for (const auto &[id, field] : load.boundary) {
    field.prepare(mesh.communicator, at);
    has_flux = has_flux || mesh.inner_ids.count(id) > 0; // It is the divergence of a jump.
  }

  Load nodal{LeafVectors<Number>(mesh.size()), LeafVectors<Number>(mesh.size())};
  LeafVectors<Number> given(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    const Leaf<Number> &op = solver.problem->op(leaf);
    nodal.source[leaf].resize(load.has_source() ? op.n_inner() : 0);
    nodal.boundary[leaf].resize(op.n_boundary());
    given[leaf] = sample_load<Number>(mesh, leaf, solver.problem->open[leaf], load, at,
                                      {op, nodal.source[leaf].data(), nodal.boundary[leaf].data()});
  });
  monitor->allow_for(nodal.source, given);
  has_seen_source = has_seen_source || nodal.sizes(mesh.communicator)[0] > 0;
  return nodal;
}

template <typename Number>
SolutionPointer<Number> Stepper<Number>::solve(const Load &load) const {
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
  add_multiple(difference, -1, inner_of(second));
  return monitor->norms(difference).root_mean_square;
}

template <typename Number>
std::optional<StepProfile<Number>> Stepper<Number>::look_between(const Loads &loads,
                                                                 std::map<double, Load> known) {
  const LeafMesh &mesh = solver.mesh();
  const LoadData<Number> load = loads(time(1));
  bool reads_time = false, is_bounded = true;
  const auto note = [&](const Sampler<Number> &field) {
    reads_time = reads_time || field.reads_time();
    is_bounded = is_bounded && (!field.reads_time() || field.bounds);
  };
  note(load.source);
  note(load.flux);
  for (const auto &entry : load.boundary)
    note(entry.second);
  if (!reads_time)
    return {};

  const auto pulse = [&](const double from, const double to) {
    const std::optional<double> at = find_pulse(mesh, load, time(from), time(to));
    return at ? std::optional((*at - time()) / step) : std::nullopt;
  };
  const double n_spare =
      is_bounded ? 0 : std::min(most_spare, spare_points / mesh.communicator.sum(mesh.n_nodes()));
  StepProfile<Number> data(
      mesh.communicator,
      {[&](const double at) { return sample(loads, at); }, pulse, unsigned(n_spare)},
      std::move(known));
  if (data.is_cycling)
    solver.warnings->add(concat("From time ", time(),
                                " on, the data go up and down faster than the ",
                                "time step can follow, so only their mean has an effect. For the ",
                                "swings too, shorten the step."),
                         "data that cycle within a step");
  return data.is_rough ? std::optional(std::move(data)) : std::nullopt;
}

template <typename Number>
bool Stepper<Number>::has_jumped(const Load &first, const Load &last) {
  const Communicator &communicator = solver.mesh().communicator;
  const auto gap = first.sizes(communicator, last_data ? *last_data : first),
             change = last.sizes(communicator, first), size = last.sizes(communicator);
  bool result = false;
  for (const unsigned k : {0, 1}) {
    result = result || gap[k] > sudden * (last_change[k] + change[k]) + 1e-9 * size[k];
    last_change[k] = gap[k] + change[k];
  }
  last_data = std::make_shared<const Load>(last);
  return result;
}

template <typename Number>
auto Stepper<Number>::sdirk_step(const Loads &loads) -> SolutionPointer<Number> {
  std::map<double, Load> samples;
  for (const double at : sdirk::sample_times)
    samples[at] = sample(loads, at);
  if (const auto rough = look_between(loads, samples))
    for (auto &[at, load] : samples)
      load = rough->projection(at);

  // A stage's slope is shift (U - R), so the operator is never applied.
  const InnerVectors start = inner_of(*solution);
  std::vector<InnerVectors> increments;
  for (unsigned i = 0;; ++i) {
    InnerVectors known = start;
    for (unsigned j = 0; j < i; ++j)
      add_multiple(known, sdirk::butcher[i][j] / sdirk::diagonal, increments[j]);
    Load stage;
    for (unsigned j = 0; j < sdirk::n_stages; ++j)
      stage.add(sdirk::data_weights[i][j], samples[sdirk::sample_times[j]]);
    add_multiple(stage.source, shift, known);
    auto value = solve(stage);
    if (i + 1 == sdirk::n_stages)
      return value;
    add_multiple(increments.emplace_back(inner_of(*value)), -1, known);
  }
}

template <typename Number>
auto Stepper<Number>::damped_step(std::array<Load, 2> halves, Load &last) const
    -> SolutionPointer<Number> {
  SolutionPointer<Number> state = solution;
  for (Load &half : halves) {
    add_multiple(half.source, shift, inner_of(*state));
    state = solve(half);
  }
  last = std::move(halves[1]);
  return state;
}

// (shift + L) u' = (shift - L) u + f + f', with the boundary data of the new time. What a jump in
// the data stirs up would then ring for ever. Backward Euler damps it, and uses the same matrix. In
// a fixed number of steps, it keeps order 2.
template <typename Number>
auto Stepper<Number>::crank_nicolson_step(const Loads &loads) -> SolutionPointer<Number> {
  Load before = sample(loads, 0), stage = sample(loads, 1);
  const auto rough = look_between(loads, {{0, before}, {1, stage}});
  if (has_jumped(before, stage) || rough)
    n_to_damp = damped_steps;
  if (rough) { // A jump at the step's very end is yet to take effect.
    const auto ahead = stage.sizes(solver.mesh().communicator, rough->means[1]);
    n_to_damp += ahead[0] > last_change[0] / 2 || ahead[1] > last_change[1] / 2;
  }
  if (n_to_damp > 0) {
    --n_to_damp;
    auto value = damped_step(rough ? rough->means : std::array{sample(loads, 0.5), stage}, stage);
    applied = std::make_shared<const InnerVectors>(std::move(stage.source));
    return value;
  }

  if (n_steps == 0) {
    InnerVectors product(solver.mesh().size());
    solver.mesh().for_leaves([&](const std::size_t leaf) {
      product[leaf] = solver.problem->op(leaf).apply(solution->values[leaf].data());
    });
    applied = std::make_shared<const InnerVectors>(std::move(product));
  }
  add_multiple(stage.source, 1, before.source);
  add_multiple(stage.source, 2 * shift, inner_of(*solution));
  add_multiple(stage.source, -1, *applied);
  auto value = solve(stage);

  // Initial values that break a boundary condition, or have a kink on a face, make the scheme first
  // order. The first step's error is then the `misfit` by which a solve fails to give them back.
  // A damped step does not have that error.
  if (n_steps == 0) {
    before.source = *applied;
    const double misfit = distance(*solve(before), *solution);
    Load half;
    const auto damped = damped_step({sample(loads, 0.5), sample(loads, 1)}, half);
    if (misfit > harmful_misfit * distance(*damped, *value)) {
      value = damped;
      stage = std::move(half);
      n_to_damp = damped_steps - 1;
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
