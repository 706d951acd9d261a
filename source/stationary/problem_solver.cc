#include "stationary/problem_solver.h"

#include "base/threads.h"
#include "ports/port_solver.h"
#include "problem/sampling.h"
#include "solution/norms.h"
#include "solution/port_readings.h"
#include "solver/method_choice.h"
#include "sources/patch.h"
#include "stationary/sketch.h"
#include "support/resources.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// More loads at once would gain no speed, and take memory.
constexpr size_t max_batch = 32;

/// From this many nodes on a rank, a sketch is quick beside the real problem.
constexpr double worth_a_sketch = 2e6;

/// Whether a load's source or boundary data may be other than zero on a leaf.
template <typename Number>
bool reaches(const LoadData<Number> &load, const LeafTopology &leaf) {
  return load.has_source() ||
         std::any_of(leaf.sides.begin(), leaf.sides.end(), [&](const Side &side) {
           return side.has_id() && load.boundary.count(side.boundary_id);
         });
}

/// A leaf's values at all its nodes. The leaf's own values on its faces are the interface's less
/// any jump.
template <typename Number>
std::vector<Number> complete(const NodalVector<const Number> &u, const LeafShare<Number> *share,
                             const LeafGeometry &geometry) {
  std::vector<Number> own;
  if (share)
    std::transform(u.boundary.begin(), u.boundary.end(), share->jump.begin(),
                   std::back_inserter(own), std::minus<>());
  std::vector<Number> values =
      u.leaf.complete(u.inner.begin(), share ? own.data() : u.boundary.begin());
  if (!std::all_of(values.begin(), values.end(), [](const Number x) { return is_finite(x); }))
    fail("The solution overflows in the cell centred at ",
         describe(geometry.center(), geometry.dim()), '.');
  return values;
}

} // namespace

template <typename Number>
ProblemSolver<Number>::ProblemSolver(const Setup &setup, const Equation<Number> &equation)
    : warnings(std::make_shared<Warnings>(setup.leaves.communicator, setup.warning)),
      options(setup.options) {
  const Communicator &communicator = setup.leaves.communicator;
  const bool is_real_build = !options.tuning.interface.analysis_only;
  Stopwatch watch;
  options.memory = MemoryPlan(communicator, setup.memory_gb);
  communicator.together([&] { options.progress("setup", 0); });

  if (!equation.ports.empty() && setup.method == Method::exchange)
    fail("Ports take a solve for each of their modes, which the exchange is too slow for. Use "
         "another method.");
  options.may_exchange = options.may_exchange && equation.ports.empty();

  std::shared_ptr<const LazySkeleton> skeleton = setup.skeleton;
  if (!skeleton || setup.skeleton_flux_ids != equation.flux_ids()) {
    skeleton = skeleton_of(setup.leaves, equation);
    options.tuning.interface.spare = std::make_shared<SpareFactors>();
  }
  if (is_real_build)
    refuse_early(setup, equation, options, skeleton,
                 communicator.max(setup.leaves.n_nodes()) > worth_a_sketch);
  problem = std::make_shared<DiscreteProblem<Number>>(setup.leaves, setup.shaper, setup.family,
                                                      equation, skeleton);
  warnings->add(problem->warning);
  if (setup.method != Method::direct && setup.method != Method::automatic &&
      mesh().family == NodeFamily::chebyshev)
    warnings->add(
        "Convection dominates, which calls for the chebyshev family, so the method is direct.");
  const double seconds = setup.seconds + watch.lap(), ordered_before = skeleton->seconds;

  options.memory = options.memory.after(problem->bytes_with(mesh().topology));
  BuildOptions with_modes = options;
  with_modes.n_solves += mesh().ports ? options.n_solves + double(mesh().ports->n_modes()) : 0;
  linear = make_solver(problem->system, with_modes, setup.method);
  const SolverReport built = linear->report();
  const double ordering = skeleton->seconds - ordered_before; // It counts as part of the setup.
  statistics.setup_seconds = communicator.max(seconds + ordering);
  statistics.leaf_seconds = communicator.max(watch.lap() - ordering) - built.factor_seconds;
  warnings->add(communicator.first(built.warning));

  // The check would cost the exchange several solves. Where waves leave, none can resonate without
  // slowing the exchange so much that it says so. With ports it would see only their Robin terms,
  // which serves nothing but an estimate.
  const bool needs_check =
      (built.method != Method::exchange || !built.is_open) && (!mesh().ports || options.estimates);
  if (is_real_build && setup.checks_conditioning && needs_check)
    conditioning = check_conditioning(
        *linear, problem->least_diffusion,
        mesh().periodic_ids.empty() &&
            std::none_of(problem->flux_ids.begin(), problem->flux_ids.end(),
                         [&](const unsigned id) { return id != axis_id || mesh().radial; }),
        !equation.convection.is_zero());
  warnings->add(conditioning.warning);
  if (problem->anchor)
    linear = with_free_constant<Number>(linear, *problem->anchor);
  if constexpr (is_complex<Number>)
    if (mesh().ports && is_real_build)
      linear = with_ports(linear, mesh().ports);
  communicator.together([&] { options.progress("factor", 1); });
  options.progress = BuildOptions().progress; // The user's function may be gone later.

  statistics.factor_seconds = built.factor_seconds + communicator.max(watch.lap());
  statistics.n_leaves = size_t(communicator.sum(double(mesh().size())));
  statistics.n_nodes = size_t(communicator.sum(mesh().n_nodes()));
  statistics.n_interface_unknowns = built.n_unknowns;
  statistics.device = communicator.any(built.device == Device::cuda) ? Device::cuda : Device::cpu;
  statistics.family = mesh().family;
  statistics.method = linear->report().method; // The check's solves may have changed the method.
  statistics.n_threads = n_threads();
}

template <typename Number>
ProblemSolver<Number>::ProblemSolver(std::shared_ptr<const DiscreteProblem<Number>> given,
                                     SolverPointer<Number> solver)
    : problem(std::move(given)),
      linear(problem->anchor ? with_free_constant<Number>(solver, *problem->anchor) : solver),
      warnings(std::make_shared<Warnings>(mesh().communicator, [](const std::string &) {})) {}

template <typename Number>
const LeafShare<Number> *ProblemSolver<Number>::Batch::share(const size_t load,
                                                             const size_t leaf) const {
  if (shares.empty())
    return nullptr;
  const auto found = shares[load].find(leaf);
  return found == shares[load].end() ? nullptr : &found->second;
}

template <typename Number>
auto ProblemSolver<Number>::solve(const Loads &loads, const bool transposed) const
    -> std::vector<Solved> {
  Batch batch;
  return solve(to_nodal(loads.data(), loads.size(), batch, transposed), batch);
}

template <typename Number>
auto ProblemSolver<Number>::solve(const LoadData<Number> *loads, const size_t count,
                                  const size_t n_more, const std::vector<char> &wanted) const
    -> std::vector<Solved> {
  Batch batch;
  NodalLoads<Number> nodal = to_nodal(loads, count, batch);
  nodal.n_more = n_more;
  // To find the mean of a solution with a free constant, all its leaves need values.
  if (wanted.empty() || problem->anchor)
    return solve(nodal, batch);
  std::vector<char> active = batch.wanted = wanted;
  std::transform(batch.loaded.begin(), batch.loaded.end(), active.begin(), active.begin(),
                 std::logical_or<>());
  nodal.active = &active;
  return solve(nodal, batch);
}

template <typename Number>
auto ProblemSolver<Number>::improve(const Solved &start, const LoadData<Number> &load,
                                    const double reduction) const -> Solved {
  Batch batch;
  batch.plans = {start.plan};
  if (!load.patches.empty()) {
    const auto finer = std::make_shared<LoadPlan>(*start.plan);
    add_patches(mesh(), load, *finer);
    batch.plans = {finer};
  }
  NodalLoads<Number> nodal = to_nodal(&load, 1, batch);
  if (mesh().ports)
    batch.port_data = {mesh().ports->data(
        port_amplitudes(*start.data, *mesh().ports, *problem->operators), load.entering)};
  nodal.reduction = reduction;
  nodal.skips_layers = !problem->anchor;
  // The plain solve has shown how many steps half a digit takes.
  if (const SolveReport &plain = start.data->report; plain.iteration_error > 0)
    nodal.least_steps =
        unsigned(plain.iterations / (2 * std::max(-std::log10(plain.iteration_error), 2.)));
  nodal.guess = [&](const size_t leaf, size_t, const NodalVector<Number> &u) {
    const ReferenceLeaf &shape = *u.leaf.reference;
    const std::vector<Number> grid =
        start.data->evaluator(leaf, cell_grid(shape.dim, shape.basis.nodes))
            .values(start.data->values[leaf].data());
    u.leaf.split(grid.data(), u.inner.begin(), u.boundary.begin());
    if (const LeafShare<Number> *share = batch.share(0, leaf))
      for (size_t i = 0; i < u.boundary.size(); ++i)
        u.boundary[i] += share->jump[i];
  };
  return solve(nodal, batch).front();
}

template <typename Number>
void ProblemSolver<Number>::close_ports(const SolutionData<Number> &start,
                                        SolutionData<Number> &better) const {
  if constexpr (is_complex<Number>) {
    constexpr double rough_enough = 1e-3;
    const Ports &ports = *mesh().ports;
    std::vector<Complex> change = port_amplitudes(better, ports, *problem->operators);
    const std::vector<Complex> before = port_amplitudes(start, ports, *problem->operators);
    std::transform(change.begin(), change.end(), before.begin(), change.begin(), std::minus<>());
    const std::vector<Complex> data = ports.data(change, {});
    NodalLoads<Number> loads;
    loads.has_source = loads.has_dirichlet_data = false;
    loads.loaded = &ports.leaves;
    loads.reduction = rough_enough;
    loads.fill = [&](const size_t leaf, size_t, const NodalVector<Number> &load) {
      ports.add_flux(leaf, data.data(), load);
    };
    add_coarser(Number(1), *solve(loads)[0].data, better);
  }
}

template <typename Number>
NodalLoads<Number> ProblemSolver<Number>::to_nodal(const LoadData<Number> *loads,
                                                   const size_t count, Batch &batch,
                                                   const bool transposed) const {
  mesh().check_unchanged();
  NodalLoads<Number> nodal;
  nodal.count = count;
  nodal.transposed = transposed;
  nodal.has_source = false;
  for (size_t k = 0; k < count; ++k) {
    if (k == batch.plans.size())
      batch.plans.push_back(plan_load(*problem, loads[k], !transposed));
    if (batch.plans[k] && !batch.plans[k]->incident.empty())
      warnings->add(batch.plans[k]->incident[0].warning);
    nodal.has_source = nodal.has_source || loads[k].has_source() || batch.plans[k];
  }
  mesh().communicator.together([&] {
    for (const auto &plan : batch.plans)
      batch.shares.push_back(plan ? share_out(*problem, *plan) : LeafShares<Number>());
  });
  batch.loaded.resize(mesh().size());
  for (size_t k = 0; k < count; ++k) {
    for (size_t leaf = 0; leaf < mesh().size(); ++leaf)
      batch.loaded[leaf] =
          batch.loaded[leaf] || reaches(loads[k], mesh().topology[leaf]) || batch.share(k, leaf);
    if (mesh().ports)
      batch.port_data.push_back(
          mesh().ports->data({}, batch.entering.emplace_back(loads[k].entering)));
  }
  nodal.loaded = &batch.loaded;
  nodal.fill = [this, loads, &batch](const size_t leaf, const size_t k,
                                     const NodalVector<Number> &load) {
    sample_load(mesh(), leaf, problem->open[leaf], loads[k], 0, load);
    if (const LeafShare<Number> *share = batch.share(k, leaf))
      for (size_t i = 0; i < load.size(); ++i)
        load[i] += share->load[i];
    if constexpr (is_complex<Number>)
      if (mesh().ports)
        mesh().ports->add_flux(leaf, batch.port_data[k].data(), load);
  };
  return nodal;
}

template <typename Number>
auto ProblemSolver<Number>::solve(const NodalLoads<Number> &loads, const Batch &batch) const
    -> std::vector<Solved> {
  std::vector<Solved> all(loads.count);
  mesh().communicator.together([&] {
    require_memory(concat("keeping ", loads.count, " solutions"),
                   (batch.wanted.empty() ? mesh().n_nodes() : 0) * double(loads.count) *
                       sizeof(Number));
    for (Solved &solved : all)
      solved.data = new_solution();
  });

  NodalLoads<Number> some = loads;
  for (size_t first = 0; first < loads.count; first += max_batch) {
    some.count = std::min(max_batch, loads.count - first);
    some.n_more = loads.n_more + loads.count - first - some.count;
    some.fill = [&](const size_t leaf, const size_t k, const NodalVector<Number> &load) {
      loads.fill(leaf, first + k, load);
    };
    some.lifted = [&](const size_t leaf, const size_t k) {
      const LeafShare<Number> *share = batch.share(first + k, leaf);
      return share ? &share->jump : nullptr;
    };
    some.take = [&](const size_t leaf, const size_t k, const NodalVector<const Number> &u) {
      if (batch.wanted.empty() || batch.wanted[leaf])
        all[first + k].data->values[leaf] =
            complete(u, batch.share(first + k, leaf), mesh().geometry[leaf]);
    };
    const SolveOutcome outcome = linear->solve(some);
    warnings->add(outcome.report.warning, "an iteration that has not converged");
    for (size_t k = first; k < first + some.count; ++k) {
      all[k].data->report = outcome.report;
      if (!batch.entering.empty())
        all[k].data->entering = batch.entering[k];
      if (problem->anchor)
        all[k].imbalance = outcome.imbalances[k - first];
      if (!batch.plans.empty() && (all[k].plan = batch.plans[k]))
        add_plan(*all[k].plan, batch.shares[k], *all[k].data);
    }
  }
  warnings->add(mesh().communicator.first(linear->report().warning));
  return all;
}

/// Adds back what the plan has subtracted.
template <typename Number>
void ProblemSolver<Number>::add_plan(const LoadPlan &plan, const LeafShares<Number> &shares,
                                     SolutionData<Number> &solution) const {
  solution.rough_leaves = plan.rough_leaves;
  solution.report.n_rough_cells = plan.n_rough;
  for (const auto &[leaf, share] : shares)
    if (!share.on_faces.empty())
      solution.face_sources.emplace(leaf, share.on_faces);
  for (const Subtraction &subtraction : plan.subtractions)
    for (const auto &entry : subtraction.border)
      solution.closed_forms.emplace(entry.first, std::pair(1., subtraction.form));
  for (const IncidentField &wave : plan.incident)
    for (size_t leaf = 0; leaf < mesh().size(); ++leaf)
      if (mesh().in_layer[leaf])
        solution.closed_forms.emplace(leaf, std::pair(1., wave.form));
  if (!problem->anchor || plan.subtractions.empty())
    return;

  // The solver has made the mean of the polynomials zero, without the closed forms.
  const SolutionData<Number> bare{
      solution.mesh, {}, {}, {}}; // Its rules need not follow the poles.
  const Number mean = Norms(solution).integral() / Norms(bare).integral_of(Number(1));
  for (std::vector<Number> &values : solution.values)
    for (Number &value : values)
      value -= mean;
}

STEKLOV_CLASS_FOR_NUMBERS(ProblemSolver);

} // namespace steklov::internal
