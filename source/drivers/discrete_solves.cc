// The solves of a Discretization.

#include "drivers/discretization.h"
#include "drivers/warn.h"
#include "support/resources.h"

namespace steklov::internal {
namespace {

/// More loads at once would gain no speed, and take memory.
constexpr std::size_t max_batch = 32;

template <int dim, typename Number>
void check_boundary_data(const LeafMesh<dim> &mesh, const BoundaryData<dim, Number> &data,
                         const std::set<dealii::types::boundary_id> &flux_ids) {
  if (!data.map())
    return;
  for (const auto &[id, field] : *data.map())
    mesh.check_boundary_id(id, "The map of boundary data");
  for (const auto id : mesh.boundary_ids)
    if (!data.map()->count(id))
      fail("The map of boundary data has nothing for boundary id ", unsigned(id), ". ",
           flux_ids.count(id) ? "Give it 0 if its condition is homogeneous."
                              : "Unlike in a weak form, no condition holds by itself: for the "
                                "natural one, add the id to op.neumann and give it 0.");
}

template <typename Number>
const LeafShare<Number> *find_share(const std::vector<LeafShares<Number>> &shares,
                                    const std::size_t load, const std::size_t leaf) {
  if (shares.empty())
    return nullptr;
  const auto found = shares[load].find(leaf);
  return found == shares[load].end() ? nullptr : &found->second;
}

template <typename Number>
void add_to(Number *sum, const std::vector<Number> &term) {
  std::transform(term.begin(), term.end(), sum, sum, std::plus<>());
}

/// Whether a load's fields have anything for a leaf.
template <int dim, typename Number>
bool reaches(const Load<dim, Number> &load, const LeafTopology &leaf) {
  return has_source(load) ||
         std::any_of(leaf.sides.begin(), leaf.sides.end(), [&](const Side &side) {
           return side.at_boundary && !is_zero(load.boundary.on(side.boundary_id));
         });
}

} // namespace

template <int dim, typename Number>
void Discretization<dim, Number>::check(const std::vector<Load<dim, Number>> &loads) const {
  mesh->check_unchanged();
  for (const Load<dim, Number> &load : loads)
    check_boundary_data(*mesh, load.boundary, flux_ids);
}

template <int dim, typename Number>
auto Discretization<dim, Number>::solve(const std::vector<Load<dim, Number>> &loads) const
    -> std::vector<Solved> {
  Batch batch;
  return solve_nodal(to_nodal(loads, batch), batch);
}

template <int dim, typename Number>
auto Discretization<dim, Number>::solve_transposed(
    const std::vector<Load<dim, Number>> &loads) const -> std::vector<Solved> {
  Batch batch;
  return solve_nodal(to_nodal(loads, batch, true), batch);
}

template <int dim, typename Number>
void Discretization<dim, Number>::record(
    const std::vector<Load<dim, Number>> &loads, const Probes &probes,
    const std::function<void(std::size_t, std::vector<Probes::Reading>)> &take) const {
  const std::size_t size = has_free_constant() ? 4 : max_batch; // Its mean takes whole solutions.
  for (std::size_t first = 0; first < loads.size(); first += size) {
    const std::vector some(loads.begin() + first,
                           loads.begin() + std::min(first + size, loads.size()));
    Batch batch;
    batch.n_more = loads.size() - first - some.size();
    NodalLoads<Number> nodal = to_nodal(some, batch);
    std::vector<char> active(mesh->size());
    for (const auto &probe : probes.own)
      active[probe.second.leaf] = 1;
    if (!has_free_constant())
      batch.wanted = active;
    for (std::size_t k = 0; k < some.size(); ++k)
      for (std::size_t leaf = 0; leaf < active.size(); ++leaf)
        active[leaf] = active[leaf] || reaches(some[k], mesh->topology[leaf]) ||
                       find_share(batch.shares, k, leaf);
    nodal.active = &active;
    const std::vector<Solved> solved = solve_nodal(nodal, batch);
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (solved[k].imbalance.share() > 1e-6)
        fail("The data of load ", first + k,
             " are incompatible: with c = 0 and only Neumann or periodic boundaries, they must "
             "balance.");
      take(first + k, probes.read(*solved[k].data));
    }
  }
}

template <int dim, typename Number>
NodalLoads<Number>
Discretization<dim, Number>::to_nodal(const std::vector<Load<dim, Number>> &loads, Batch &batch,
                                      const bool transposed) const {
  mesh->communicator.together([&] { check(loads); });
  for (std::size_t k = batch.plans.size(); k < loads.size(); ++k)
    batch.plans.push_back(plan_load(*this, loads[k], !transposed));
  NodalLoads<Number> nodal;
  nodal.count = loads.size();
  nodal.transposed = transposed;
  nodal.has_source = std::any_of(loads.begin(), loads.end(), has_source<dim, Number>);
  mesh->communicator.together([&] {
    for (const auto &plan : batch.plans) {
      batch.shares.push_back(plan ? share_out(*this, *plan) : LeafShares<Number>());
      nodal.has_source = nodal.has_source || plan;
    }
  });
  nodal.fill = [&](const std::size_t leaf, const std::size_t k, Number *source, Number *boundary) {
    sample_load(*mesh, leaf, *(*operators)[leaf], open[leaf], loads[k], 0, source, boundary);
    if (const LeafShare<Number> *share = find_share(batch.shares, k, leaf)) {
      add_to(source, share->inner);
      add_to(boundary, share->boundary);
    }
  };
  return nodal;
}

template <int dim, typename Number>
void Discretization<dim, Number>::add_closed_forms(const std::shared_ptr<const LoadPlan> &plan,
                                                   SolutionData<dim, Number> &solution) const {
  solution.plan = plan;
  solution.has_incident_wave = plan->incident.has_value();
  solution.rough_leaves = plan->rough_leaves;
  solution.report.n_rough_cells = plan->n_rough;
  for (const LoadPlan::Patch &patch : plan->patches)
    for (const auto &entry : patch.rim)
      solution.closed_forms.emplace(entry.first, std::pair(1., patch.form));
  for (std::size_t leaf = 0; leaf < mesh->size() && plan->incident; ++leaf)
    if (mesh->in_layer[leaf])
      solution.closed_forms.emplace(leaf, std::pair(1., plan->incident->form));
  if (!has_free_constant() || plan->patches.empty())
    return;
  const Solution<dim, Number> whole(std::make_shared<SolutionData<dim, Number>>(solution));
  const Number mean = whole.integral() / whole.integral_of(1.);
  for (std::vector<Number> &values : solution.values)
    for (Number &value : values)
      value -= mean;
}

template <int dim, typename Number>
auto Discretization<dim, Number>::improve(const SolutionData<dim, Number> &start,
                                          const Load<dim, Number> &load,
                                          const double reduction) const -> Solved {
  const std::vector loads{load};
  Batch batch;
  batch.plans = {start.plan};
  NodalLoads<Number> nodal = to_nodal(loads, batch);
  nodal.reduction = reduction;
  nodal.guess = [&](const std::size_t leaf, std::size_t, Number *inner, Number *boundary) {
    const ReferenceLeaf &shape = *(*operators)[leaf]->reference;
    const std::vector<Number> grid =
        start.evaluator(leaf, cell_grid(dim, shape.basis.nodes)).values(start.values[leaf].data());
    for (const unsigned node : shape.inner_nodes)
      *inner++ = grid[node];
    shape.trace(grid.data(), boundary);
    if (const LeafShare<Number> *share = find_share(batch.shares, 0, leaf))
      add_to(boundary, share->jump);
  };
  return solve_nodal(nodal, batch).front();
}

template <int dim, typename Number>
auto Discretization<dim, Number>::solve_nodal(const NodalLoads<Number> &loads,
                                              const Batch &batch) const -> std::vector<Solved> {
  std::vector<Solved> solutions(loads.count);
  mesh->communicator.together([&] {
    require_memory(concat("keeping ", loads.count, " solutions"),
                   (batch.wanted.empty() ? mesh->n_nodes() : 0) * double(loads.count) *
                       sizeof(Number));
    for (Solved &solved : solutions) {
      auto &solution = *(solved.data = std::make_shared<SolutionData<dim, Number>>());
      solution.mesh = mesh;
      solution.operators = operators;
      solution.values.resize(mesh->size());
    }
  });

  NodalLoads<Number> nodal = loads;
  for (std::size_t first = 0; first < loads.count; first += max_batch) {
    nodal.count = std::min(max_batch, loads.count - first);
    nodal.fill = [&](const std::size_t leaf, const std::size_t k, Number *source,
                     Number *boundary) { loads.fill(leaf, first + k, source, boundary); };
    nodal.take = [&](const std::size_t leaf, const std::size_t k, const Number *inner,
                     const Number *boundary) {
      if (!batch.wanted.empty() && !batch.wanted[leaf])
        return;
      std::vector<Number> own;
      if (const LeafShare<Number> *share = find_share(batch.shares, first + k, leaf))
        std::transform(boundary, boundary + share->jump.size(), share->jump.begin(),
                       std::back_inserter(own), std::minus<>());
      solutions[first + k].data->values[leaf] =
          complete(leaf, inner, own.empty() ? boundary : own.data());
    };
    const std::size_t n_more = batch.n_more + loads.count - first - nodal.count;
    std::vector<Imbalance> imbalances(nodal.count);
    const SolveReport report = free_constant
                                   ? free_constant->solve(*solver, nodal, n_more, imbalances.data())
                                   : solver->solve(nodal, n_more);
    for (std::size_t k = 0; k < nodal.count; ++k) {
      solutions[first + k].data->report = report;
      solutions[first + k].imbalance = imbalances[k];
      if (batch.plans.empty() || !batch.plans[first + k])
        continue;
      add_closed_forms(batch.plans[first + k], *solutions[first + k].data);
      for (const auto &[leaf, share] : batch.shares[first + k])
        if (!share.on_faces.empty())
          solutions[first + k].data->face_sources.emplace(leaf, share.on_faces);
    }
  }
  const std::string of_gpu = mesh->communicator.first(solver->factored()->leaves.backend->warning);
  if (!of_gpu.empty() && !has_told_of_gpu.exchange(true))
    warn(mesh->communicator, reporting, of_gpu);
  return solutions;
}

template <int dim, typename Number>
std::vector<Number> Discretization<dim, Number>::complete(const std::size_t leaf,
                                                          const Number *inner,
                                                          const Number *boundary) const {
  const ReferenceLeaf &shape = *(*operators)[leaf]->reference;
  std::vector<Number> values(shape.n_grid());
  shape.complete(inner, boundary, values.data());
  if (!std::all_of(values.begin(), values.end(), is_finite<Number>))
    fail("The solution overflows in the cell centred at ",
         describe(mesh->geometry[leaf].center(), dim), '.');
  return values;
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template void Discretization<dim, Number>::check(const std::vector<Load<dim, Number>> &) const;  \
  template auto Discretization<dim, Number>::solve(const std::vector<Load<dim, Number>> &)         \
      const->std::vector<Solved>;                                                                  \
  template auto Discretization<dim, Number>::solve_transposed(                                     \
      const std::vector<Load<dim, Number>> &) const->std::vector<Solved>;                          \
  template void Discretization<dim, Number>::record(                                               \
      const std::vector<Load<dim, Number>> &, const Probes &,                                      \
      const std::function<void(std::size_t, std::vector<Probes::Reading>)> &) const;               \
  template auto Discretization<dim, Number>::solve_nodal(                                          \
      const NodalLoads<Number> &, const Batch &) const->std::vector<Solved>;                       \
  template auto Discretization<dim, Number>::improve(                                              \
      const SolutionData<dim, Number> &, const Load<dim, Number> &, double) const->Solved;
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
