#include "drivers/stepper.h"

#include "drivers/time_scheme.h"
#include "leaf/tensor/pull_back.h"

namespace steklov::internal {
namespace {

/// Of what damping would change. Less is not the leading error.
constexpr double harmful_misfit = 0.1;

/// Crank-Nicolson rings if damping changes this much of the step, and of the solution.
constexpr double ringing_share = 0.3, visible_ringing = 1e-3;

/// Enough to pay for any factorization that fits and makes the solves faster.
constexpr double many_loads = 1e6;

/// Every stage solves (shift + L) U = shift R + f, where L is the stationary operator.
double shift_of(const TimeScheme scheme, const double step) {
  const double shift = 1 / (step * (scheme == TimeScheme::sdirk4 ? sdirk::diagonal : 0.5));
  if (!(step > 0) || !is_finite(step) || !is_finite(shift))
    fail("The time step must be positive and finite, not ", step, '.');
  return shift;
}

template <int dim, typename Number>
Operator<dim, Number> shifted(Operator<dim, Number> op, const double shift) {
  op.reaction = combined(op.reaction, Field<dim, Number>(shift), std::plus<Number>());
  return op;
}

/// The entries of a field's values, one after the other.
template <typename Number, int dim, typename Value>
std::vector<Complex> sample_entries(const Field<dim, Value> &field, const Sites<dim> &sites) {
  const std::vector<Value> values = FieldAccess::sample(field, sites);
  const auto *entries = reinterpret_cast<const Number *>(values.data());
  constexpr std::size_t value_size = sizeof(Value), entry_size = sizeof(Number);
  return {entries, entries + values.size() * (value_size / entry_size)};
}

template <int dim, typename Number>
GrowthRates find_rates(const LeafMesh<dim> &mesh, const Operator<dim, Number> &op) {
  return GrowthRates(mesh.communicator, mesh.geometry, mesh.topology, [&](const std::size_t leaf) {
    const std::vector<double> &nodes = sampling_basis(mesh.geometry[leaf].basis()).nodes;
    const Sites<dim> sites = mesh.sites(leaf, cell_grid(dim, nodes));
    GrowthCoefficients result{sample_entries<Number>(op.diffusion, sites),
                              sample_entries<Number>(op.convection, sites),
                              sample_entries<Number>(op.reaction, sites),
                              {}};
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const Side &side = mesh.topology[leaf].sides[face];
      if (side.at_boundary && op.robin.count(side.boundary_id))
        result.alpha[face] =
            sample_entries<Number>(op.robin.at(side.boundary_id),
                                   mesh.face_sites(leaf, face, face_grid(dim, face, nodes)));
      else if (side.at_boundary && op.neumann.count(side.boundary_id))
        result.alpha[face].resize(power(nodes.size(), dim - 1));
    }
    return result;
  });
}

} // namespace

template <int dim, typename Number>
Stepper<dim, Number>::Stepper(const dealii::Triangulation<dim> &triangulation,
                              const Operator<dim, Number> &op,
                              const Field<dim, Number> &initial_value, const double step,
                              const TimeScheme scheme, const Settings<dim> &settings,
                              const double start_time)
    : scheme(scheme), start_time(start_time), step(step), shift(shift_of(scheme, step)),
      solver(std::make_shared<Discretization<dim, Number>>(triangulation, shifted(op, shift),
                                                           settings, many_loads)) {
  start(op, initial_value);
}

template <int dim, typename Number>
Stepper<dim, Number>::Stepper(const Stepper &plain, const Operator<dim, Number> &op,
                              const Field<dim, Number> &initial_value,
                              const Settings<dim> &settings)
    : scheme(plain.scheme), start_time(plain.start_time), step(plain.step / 2),
      shift(2 * plain.shift) {
  const auto richer =
      std::make_shared<Discretization<dim, Number>>(*plain.solver, shifted(op, shift), settings);
  richer->build(many_loads);
  solver = richer;
  start(op, initial_value);
}

template <int dim, typename Number>
void Stepper<dim, Number>::start(const Operator<dim, Number> &op,
                                 const Field<dim, Number> &initial_value) {
  if (!(start_time + step > start_time))
    fail("The start time, ", start_time, ", is not finite, or too large for a step of ", step, '.');
  GrowthRates rates = find_rates(mesh(), op);
  if (step * rates.reaction > 1)
    doubt = concat("The reaction lets the solution grow at a rate of up to ", rates.reaction,
                   ", which a time step of ", step, " cannot follow. Use one well under ",
                   1 / rates.reaction, '.');
  monitor.emplace(mesh().communicator, mesh().geometry, mesh().family, std::move(rates), step);

  solution = std::make_shared<Data>();
  solution->mesh = solver->mesh;
  solution->operators = solver->operators;
  solution->time = start_time;
  solution->values.resize(mesh().size());
  mesh().communicator.together([&] {
    FieldAccess::set_time(initial_value, start_time);
    parallel_for(mesh().size(), [&](const std::size_t leaf) {
      const TensorGrid grid = cell_grid(dim, mesh().geometry[leaf].basis().nodes);
      solution->values[leaf] =
          sample_finite(initial_value, mesh().sites(leaf, grid, start_time), "The initial value");
    });
  });
  monitor->start(monitor->norms(inner_of(*solution)));
}

template <int dim, typename Number>
void Stepper<dim, Number>::advance(const Loads &loads) {
  solution = scheme == TimeScheme::sdirk4 ? sdirk_step(loads) : crank_nicolson_step(loads);
  ++n_steps;
  solution->time = time();
  if (std::exchange(has_flux, false))
    monitor->start(monitor->norms(inner_of(*solution)));
  else
    monitor->check(inner_of(*solution), time());
}

template <int dim, typename Number>
auto Stepper<dim, Number>::inner_of(const Data &data) const -> Vectors {
  Vectors inner(data.values.size());
  for (std::size_t leaf = 0; leaf < inner.size(); ++leaf) {
    const std::vector<unsigned> &nodes = (*data.operators)[leaf]->reference->inner_nodes;
    inner[leaf].reserve(nodes.size());
    for (const unsigned node : nodes)
      inner[leaf].push_back(data.values[leaf][node]);
  }
  return inner;
}

template <int dim, typename Number>
auto Stepper<dim, Number>::sample(const Loads &loads, const double steps_ahead) -> Nodal {
  const Load<dim, Number> load = loads(time(steps_ahead));
  has_flux = !is_zero(load.flux);
  return Nodal::sample(discrete(), load, time(steps_ahead), *monitor);
}

template <int dim, typename Number>
double Stepper<dim, Number>::distance(const Data &first, const Data &second) const {
  Vectors difference = inner_of(first);
  add(difference, -1, inner_of(second));
  return monitor->norms(difference).root_mean_square;
}

template <int dim, typename Number>
auto Stepper<dim, Number>::sdirk_step(const Loads &loads) -> std::shared_ptr<Data> {
  std::vector<Nodal> samples;
  samples.reserve(sdirk::n_stages);
  for (const double at : sdirk::sample_times)
    samples.push_back(sample(loads, at));

  // A stage's slope is shift (U - R), so the operator is never applied.
  const Vectors start = inner_of(*solution);
  std::vector<Vectors> increments;
  for (unsigned i = 0;; ++i) {
    Vectors known = start;
    for (unsigned j = 0; j < i; ++j)
      add(known, sdirk::butcher[i][j] / sdirk::diagonal, increments[j]);
    Nodal stage;
    for (unsigned j = 0; j < sdirk::n_stages; ++j) {
      add(stage.source, sdirk::data_weights[i][j], samples[j].source);
      add(stage.boundary, sdirk::data_weights[i][j], samples[j].boundary);
    }
    add(stage.source, shift, known);
    auto value = stage.solve(discrete());
    if (i + 1 == sdirk::n_stages)
      return value;
    add(increments.emplace_back(inner_of(*value)), -1, known);
  }
}

// (shift + L) u' = (shift - L) u + f + f', with the boundary data of the new time.
template <int dim, typename Number>
auto Stepper<dim, Number>::crank_nicolson_step(const Loads &loads) -> std::shared_ptr<Data> {
  Nodal before = sample(loads, 0), stage = sample(loads, 1);
  if (n_steps == 0) {
    Vectors product(mesh().size());
    parallel_for(product.size(), [&](const std::size_t leaf) {
      product[leaf] = (*discrete().operators)[leaf]->apply(solution->values[leaf].data());
    });
    applied = std::make_shared<const Vectors>(std::move(product));
  }
  add(stage.source, 1, before.source);
  add(stage.source, 2 * shift, inner_of(*solution));
  add(stage.source, -1, *applied);
  auto value = stage.solve(discrete());

  // Initial values that break a boundary condition, or have a kink on a face, make the first step
  // wrong by just as much as a solve fails to give them back, and the scheme first order. Two
  // half steps of backward Euler need no such fit, use the same matrix and keep order 2.
  if (n_steps == 0) {
    before.source = *applied;
    const double misfit = distance(*before.solve(discrete()), *solution);
    std::shared_ptr<Data> damped = solution;
    Nodal half;
    for (const double at : {0.5, 1.}) {
      half = sample(loads, at);
      add(half.source, shift, inner_of(*damped));
      damped = half.solve(discrete());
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
  applied = std::make_shared<const Vectors>(std::move(stage.source));
  return value;
}

#define STEKLOV_INSTANTIATE(dim, Number) template class Stepper<dim, Number>;
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
