#include "drivers/discretization.h"

#include "base/resources.h"
#include "checks/well_posedness.h"
#include "drivers/sampled_leaves.h"
#include "drivers/warn.h"
#include "solver/sampling.h"

#include <bitset>

namespace steklov::internal {
namespace {

/// More loads at once would gain no speed, and take memory.
constexpr std::size_t max_batch = 32;

template <int dim>
double count_nodes(const LeafMesh<dim> &mesh) {
  double n_nodes = 0;
  for (const LeafTopology &leaf : mesh.topology)
    n_nodes += double(power(leaf.p, dim));
  return n_nodes;
}

/// Refuses, from the topology alone, a problem whose nodes or whose matrix cannot fit.
template <int dim>
void check_size(const LeafMesh<dim> &mesh, const std::vector<FaceSet> &open,
                const Settings<dim> &settings, const std::size_t number_size, const double memory) {
  const Communicator &communicator = mesh.communicator;
  const bool may_iterate =
      settings.method != Method::direct && settings.family != NodeFamily::chebyshev;
  double n_entries = 0, n_iterated = 0;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const unsigned m = mesh.topology[leaf].p - 2;
    n_entries += std::pow(std::bitset<6>(open[leaf]).count() * power(m, dim - 1), 2);
    n_iterated += CostModel::fewest_vectors * double(power(m, dim));
  }
  // The least that could do: a symmetric matrix in single precision, or a short cycle of GMRES.
  const double matrix =
      communicator.max(interface_memory(n_entries / 2, 0, number_size, true, true, 1));
  const double vectors =
      may_iterate ? communicator.max(n_iterated * double(number_size)) : HUGE_VAL;
  require_memory(
      matrix < vectors ? "even before it is factored, its interface matrix" : "iterating on it",
      communicator.max(4. * double(number_size) * count_nodes(mesh)) + std::min(matrix, vectors),
      memory);
}

template <int dim, typename Number>
std::set<dealii::types::boundary_id> find_flux_ids(const LeafMesh<dim> &mesh,
                                                   const Operator<dim, Number> &op) {
  std::set<dealii::types::boundary_id> ids = op.neumann;
  for (const auto id : op.neumann)
    mesh.check_boundary_id(id, "A Neumann condition");
  for (const auto &[id, alpha] : op.robin) {
    mesh.check_boundary_id(id, "A Robin condition");
    if (!ids.insert(id).second)
      fail("Boundary id ", unsigned(id), " has both a Neumann and a Robin condition.");
  }
  return ids;
}

template <int dim, typename Number>
void check_boundary_data(const LeafMesh<dim> &mesh, const BoundaryData<dim, Number> &data) {
  if (!data.map())
    return;
  for (const auto &[id, field] : *data.map())
    mesh.check_boundary_id(id, "The map of boundary data");
  for (const auto id : mesh.boundary_ids)
    if (!data.map()->count(id))
      fail("The map of boundary data has nothing for boundary id ", unsigned(id), '.');
}

template <int dim, typename Number>
bool has_source(const Load<dim, Number> &load) {
  return FieldAccess::constant(load.source) != Number(0);
}

template <int dim>
void check(const Settings<dim> &settings) {
  if (!(settings.memory_gb >= 0))
    fail("The memory limit, ", settings.memory_gb, " GB, must not be negative.");
  if (settings.method == Method::two_grid && settings.family == NodeFamily::chebyshev)
    fail("The two-grid method needs the legendre family. With chebyshev, use the direct method.");
}

/// They refer to `settings`. Collective.
template <int dim>
BuildOptions options_for(const Communicator &communicator, const Settings<dim> &settings) {
  BuildOptions options;
  options.device = settings.device;
  options.tuning = settings.tuning ? *settings.tuning : Tuning();
  options.memory = communicator.available_memory();
  if (settings.memory_gb > 0)
    options.memory = communicator.min(std::min(options.memory, 1e9 * settings.memory_gb));
  options.progress = [&settings, rank = communicator.rank()](const std::string &stage,
                                                             const double done) {
    if (settings.progress && rank == 0)
      settings.progress(stage, done);
  };
  return options;
}

template <int dim>
std::vector<FaceSet> find_open_faces(const LeafMesh<dim> &mesh,
                                     const std::set<unsigned> &flux_ids) {
  std::vector<FaceSet> open(mesh.size(), 0);
  for (std::size_t leaf = 0; leaf < open.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (const Side &side = mesh.topology[leaf].sides[face];
          !side.at_boundary || flux_ids.count(side.boundary_id))
        open[leaf] |= 1U << face;
  return open;
}

} // namespace

template <int dim, typename Number>
Discretization<dim, Number>::Discretization(const dealii::Triangulation<dim> &triangulation,
                                            const Operator<dim, Number> &op,
                                            const Settings<dim> &settings, const double n_loads) {
  Stopwatch watch;
  check(settings);
  reporting.warning = settings.warning;
  const auto leaves = std::make_shared<LeafMesh<dim>>(triangulation, settings);
  mesh = leaves;
  const Communicator &communicator = mesh->communicator;
  const BuildOptions options = options_for(communicator, settings);
  communicator.together([&] { options.progress("setup", 0); });

  flux_ids = find_flux_ids(*mesh, op);
  const std::vector<FaceSet> open = find_open_faces(*mesh, flux_ids);
  if (!options.tuning.interface.analysis_only)
    check_size(*mesh, open, settings, sizeof(Number), options.memory);
  Skeleton skeleton(communicator, dim, mesh->topology, open);

  SampledLeaves<Number> sampled = sample_leaves(*leaves, op, settings, open);
  for (const std::string &message : sampled.warnings)
    note(message);
  operators = std::make_shared<std::vector<LeafPointer<Number>>>(sampled.operators);
  LeafProblem<Number> problem{communicator,   mesh->family, mesh->topology,
                              mesh->geometry, *operators,   std::move(sampled.robin)};
  check_constants_are_fixed(problem, flux_ids.size() < mesh->boundary_ids.size());
  statistics.setup_seconds = communicator.max(watch.lap());

  solver = std::make_unique<SystemSolver<Number>>(std::move(problem), std::move(skeleton), options,
                                                  settings.method, n_loads);
  record_build(communicator.max(watch.lap()));

  if (!options.tuning.interface.analysis_only)
    check_build(op, sampled.least_diffusion);
  communicator.together([&] { options.progress("factor", 1); });
  statistics.method = solver->method();
  statistics.factor_seconds += communicator.max(watch.lap());
}

template <int dim, typename Number>
void Discretization<dim, Number>::note(const std::string &message) {
  if (!message.empty())
    warn(mesh->communicator, reporting, warnings.emplace_back(message));
}

template <int dim, typename Number>
void Discretization<dim, Number>::record_build(const double seconds) {
  const Communicator &communicator = mesh->communicator;
  const auto factored = solver->factored();
  const LeafBackend<Number> &backend = *factored->leaves.backend;
  note(communicator.first(backend.warning));
  statistics.n_leaves = std::size_t(communicator.sum(double(mesh->size())));
  statistics.n_nodes = std::size_t(communicator.sum(count_nodes(*mesh)));
  statistics.n_interface_unknowns = solver->n_unknowns();
  statistics.device =
      communicator.any(backend.device() == Device::cuda) ? Device::cuda : Device::cpu;
  statistics.family = mesh->family;
  statistics.factor_seconds = factored->factor_seconds;
  statistics.leaf_seconds = seconds - statistics.factor_seconds;
}

template <int dim, typename Number>
void Discretization<dim, Number>::check_build(const Operator<dim, Number> &op,
                                              const double least_diffusion) {
  const bool only_dirichlet =
      flux_ids.empty() && mesh->triangulation.get_periodic_face_map().empty();
  const bool has_convection =
      FieldAccess::constant(op.convection) != dealii::Tensor<1, dim, Number>();
  const std::string doubt = check_well_posed(*solver, least_diffusion, only_dirichlet);
  note(doubt.empty() ? check_rounding(*solver, least_diffusion, has_convection, flux_ids) : doubt);
}

template <int dim, typename Number>
Discretization<dim, Number>::~Discretization() = default;

template <int dim, typename Number>
std::vector<std::shared_ptr<SolutionData<dim, Number>>>
Discretization<dim, Number>::solve(const std::vector<Load<dim, Number>> &loads,
                                   const std::optional<double> time) const {
  std::vector<std::shared_ptr<SolutionData<dim, Number>>> solutions;
  mesh->communicator.together([&] {
    mesh->check_unchanged();
    require_memory(concat("keeping ", loads.size(), " solutions"),
                   count_nodes(*mesh) * double(loads.size()) * sizeof(Number));
    for (const Load<dim, Number> &load : loads) {
      check_boundary_data(*mesh, load.boundary);
      if (time) {
        FieldAccess::set_time(load.source, *time);
        for (const auto id : mesh->boundary_ids)
          FieldAccess::set_time(load.boundary.on(id), *time);
      }
      auto &solution = *solutions.emplace_back(std::make_shared<SolutionData<dim, Number>>());
      solution.mesh = mesh;
      solution.operators = operators;
      solution.time = time;
      solution.values.resize(mesh->size());
    }
  });

  for (std::size_t first = 0; first < loads.size(); first += max_batch) {
    NodalLoads<Number> nodal;
    nodal.count = std::min(max_batch, loads.size() - first);
    nodal.has_source =
        std::any_of(&loads[first], &loads[first] + nodal.count, has_source<dim, Number>);
    nodal.fill = [&](const std::size_t leaf, const std::size_t k, Number *source,
                     Number *boundary) {
      sample_load(loads[first + k], time.value_or(0), leaf, source, boundary);
    };
    nodal.take = [&](const std::size_t leaf, const std::size_t k, const Number *inner,
                     const Number *boundary) {
      solutions[first + k]->values[leaf] = complete(leaf, inner, boundary);
    };
    const SolveReport report = solver->solve(nodal, loads.size() - first - nodal.count);
    for (std::size_t k = 0; k < nodal.count; ++k)
      solutions[first + k]->report = report;
  }
  return solutions;
}

template <int dim, typename Number>
void Discretization<dim, Number>::sample_load(const Load<dim, Number> &load, const double time,
                                              const std::size_t leaf, Number *source,
                                              Number *boundary) const {
  const ReferenceLeaf &shape = *(*operators)[leaf]->reference;
  if (has_source(load)) {
    const auto sites = mesh->sites(leaf, cell_grid(dim, shape.inner_basis.nodes), time);
    const auto values = sample_finite(load.source, sites, "The source f");
    std::copy(values.begin(), values.end(), source);
  }
  for (unsigned face = 0; face < 2 * dim; ++face)
    if (const Side &side = mesh->topology[leaf].sides[face]; side.at_boundary)
      sample_face(*mesh, leaf, face, shape, load.boundary.on(side.boundary_id),
                  flux_ids.count(side.boundary_id) > 0, time, "The boundary value", boundary);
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

template <int dim, typename Number>
void Discretization<dim, Number>::warn_once(const std::string &message) const {
  if (!message.empty() && !has_warned.exchange(true))
    warn(mesh->communicator, reporting, message);
}

template <int dim, typename Number>
LeafWork Discretization<dim, Number>::leaf_work() const {
  return solver->factored()->leaves.backend->work();
}

template <int dim, typename Number>
FactorReport Discretization<dim, Number>::factor_report() const {
  return solver->factored()->interface.report();
}

template class Discretization<2, double>;
template class Discretization<3, double>;
template class Discretization<2, Complex>;
template class Discretization<3, Complex>;

} // namespace steklov::internal
