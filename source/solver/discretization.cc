#include <steklov/solver/discretization.h>

#include <steklov/base/resources.h>
#include <steklov/base/threads.h>
#include <steklov/leaf/coefficient_checks.h>
#include <steklov/leaf/congruence.h>
#include <steklov/solver/resolution.h>
#include <steklov/solver/sampling.h>
#include <steklov/solver/warn.h>
#include <steklov/solver/well_posedness.h>

#include <bitset>

namespace steklov::internal {
namespace {

/// From this |b| h / (a p^2) on, the legendre family may have growing modes.
constexpr double dominant_convection = 0.1;

/// Refuses, from the topology alone, a problem whose nodes or whose matrix cannot fit.
void check_size(const Communicator &communicator, const unsigned dim,
                const std::vector<LeafTopology> &leaves, const std::vector<FaceSet> &open,
                const bool may_iterate, const std::size_t number_size, const double memory) {
  double n_nodes = 0, n_entries = 0, n_iterated = 0;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    n_nodes += double(power(leaves[leaf].p, dim));
    n_entries +=
        std::pow(std::bitset<6>(open[leaf]).count() * power(leaves[leaf].p - 2, dim - 1), 2);
    n_iterated += CostModel::fewest_vectors * double(power(leaves[leaf].p - 2, dim));
  }
  // The least that could do: a symmetric matrix in single precision, or a short cycle of GMRES.
  const double matrix =
      communicator.max(interface_memory(n_entries / 2, 0, number_size, true, true, 1));
  const double vectors =
      may_iterate ? communicator.max(n_iterated * double(number_size)) : HUGE_VAL;
  require_memory(
      matrix < vectors ? "even before it is factored, its interface matrix" : "iterating on it",
      communicator.max(4. * double(number_size) * n_nodes) + std::min(matrix, vectors), memory);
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

std::string first_of(const Communicator &communicator, const std::vector<std::string> &texts) {
  const auto text = std::find_if(texts.begin(), texts.end(), [](auto &t) { return !t.empty(); });
  return communicator.first(text == texts.end() ? "" : *text);
}

/// The equation on this rank's leaves, in one family, and what there is to warn of.
template <typename Number>
struct SampledLeaves {
  /// Places the nodes first. Collective.
  template <int dim>
  SampledLeaves(LeafMesh<dim> &mesh, const Operator<dim, Number> &op, const Settings<dim> &settings,
                const NodeFamily family, const std::vector<FaceSet> &open)
      : robin(mesh.size()), warnings{mesh.place_nodes(settings, family)} {
    const std::size_t n = mesh.size();
    std::vector<double> diffusions(n + 1, std::numeric_limits<double>::max()), peclets(n + 1, 0.);
    std::vector<std::string> rough_shape(n), rough_coefficient(n), short_waves(n);
    mesh.communicator.together([&] {
      std::vector<LeafOperator<Number>> all(n);
      parallel_for(n, [&](const std::size_t leaf) {
        const LeafGeometry &geometry = mesh.geometry[leaf];
        Coefficients<Number> coefficients = sample_coefficients(mesh, leaf, op);
        diffusions[leaf] = check_diffusion(geometry, coefficients);
        rough_shape[leaf] = warn_of_rough_shape(geometry);
        rough_coefficient[leaf] = warn_of_rough_coefficients(geometry, coefficients);
        all[leaf] = pull_back(geometry, family, std::move(coefficients));
        all[leaf].open_faces = open[leaf];
        short_waves[leaf] = warn_of_short_waves(geometry, all[leaf]);
        peclets[leaf] = family == NodeFamily::legendre ? peclet_number(all[leaf]) : 0;
        for (unsigned face = 0; face < 2 * dim; ++face) {
          const Side &side = mesh.topology[leaf].sides[face];
          if (!side.at_boundary || !op.robin.count(side.boundary_id))
            continue;
          robin[leaf].resize(all[leaf].reference->n_boundary());
          sample_face(mesh, leaf, face, *all[leaf].reference, op.robin.at(side.boundary_id), true,
                      0, "The Robin coefficient", robin[leaf].data());
        }
      });
      operators = share_congruent(std::move(all), mesh.geometry);
    });
    for (const auto *texts : {&rough_shape, &rough_coefficient, &short_waves})
      warnings.push_back(first_of(mesh.communicator, *texts));
    least_diffusion = *std::min_element(diffusions.begin(), diffusions.end());
    peclet = mesh.communicator.max(*std::max_element(peclets.begin(), peclets.end()));
  }

  std::vector<LeafPointer<Number>> operators;
  std::vector<std::vector<Number>> robin;
  std::vector<std::string> warnings;
  double least_diffusion = 0, peclet = 0;
};

} // namespace

template <int dim, typename Number>
Discretization<dim, Number>::Discretization(const dealii::Triangulation<dim> &triangulation,
                                            const Operator<dim, Number> &op,
                                            const Settings<dim> &settings, const double n_loads) {
  Stopwatch watch;
  if (!(settings.memory_gb >= 0))
    fail("The memory limit, ", settings.memory_gb, " GB, must not be negative.");
  if (settings.method == Method::two_grid && settings.family == NodeFamily::chebyshev)
    fail("The two-grid method needs the legendre family. With chebyshev, use the direct method.");
  const auto leaves = std::make_shared<LeafMesh<dim>>(triangulation, settings);
  mesh = leaves;
  const Communicator &communicator = mesh->communicator;
  const std::size_t n = mesh->size();

  BuildOptions options;
  options.device = settings.device;
  options.tuning = settings.tuning ? *settings.tuning : Tuning();
  options.memory = communicator.available_memory();
  if (settings.memory_gb > 0)
    options.memory = communicator.min(std::min(options.memory, 1e9 * settings.memory_gb));
  options.progress = [&](const std::string &stage, const double done) {
    if (settings.progress && communicator.rank() == 0)
      settings.progress(stage, done);
  };
  reporting.warning = settings.warning;
  const auto warn = [&](const std::string &message) {
    if (message.empty())
      return;
    warnings.push_back(message);
    internal::warn(communicator, settings, message);
  };
  communicator.together([&] { options.progress("setup", 0); });

  flux_ids = find_flux_ids(*mesh, op);
  std::vector<FaceSet> open(n, 0);
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (const Side &side = mesh->topology[leaf].sides[face];
          !side.at_boundary || flux_ids.count(side.boundary_id))
        open[leaf] |= 1U << face;
  if (!options.tuning.interface.analysis_only)
    check_size(communicator, dim, mesh->topology, open,
               settings.method != Method::direct && settings.family != NodeFamily::chebyshev,
               sizeof(Number), options.memory);
  Skeleton skeleton(communicator, dim, mesh->topology, open);

  const bool chooses = settings.family == NodeFamily::automatic;
  SampledLeaves<Number> sampled(*leaves, op, settings,
                                chooses ? NodeFamily::legendre : settings.family, open);
  if (chooses && sampled.peclet >= dominant_convection) {
    sampled = {*leaves, op, settings, NodeFamily::chebyshev, open};
    if (settings.method == Method::two_grid)
      warn("Convection dominates, which calls for the chebyshev family, so the method is direct.");
  }
  std::for_each(sampled.warnings.begin(), sampled.warnings.end(), warn);
  operators = std::make_shared<std::vector<LeafPointer<Number>>>(sampled.operators);

  LeafProblem<Number> problem{communicator,   mesh->family, mesh->topology,
                              mesh->geometry, *operators,   std::move(sampled.robin)};
  check_constants_are_fixed(problem, flux_ids.size() < mesh->boundary_ids.size());
  statistics.setup_seconds = communicator.max(watch.lap());

  solver = std::make_unique<SystemSolver<Number>>(std::move(problem), std::move(skeleton), options,
                                                  settings.method, n_loads);
  statistics.factor_seconds = solver->factored()->factor_seconds;
  statistics.leaf_seconds = communicator.max(watch.lap()) - statistics.factor_seconds;
  if (!options.tuning.interface.analysis_only) {
    const double least = sampled.least_diffusion;
    const std::string doubt = check_well_posed(
        *solver, least, flux_ids.empty() && triangulation.get_periodic_face_map().empty());
    const bool has_convection =
        FieldAccess::constant(op.convection) != dealii::Tensor<1, dim, Number>();
    warn(doubt.empty() ? check_rounding(*solver, least, has_convection, flux_ids) : doubt);
  }
  communicator.together([&] { options.progress("factor", 1); });

  double n_nodes = 0;
  for (const LeafTopology &leaf : mesh->topology)
    n_nodes += double(power(leaf.p, dim));
  statistics.n_leaves = std::size_t(communicator.sum(double(n)));
  statistics.n_nodes = std::size_t(communicator.sum(n_nodes));
  statistics.n_interface_unknowns = solver->n_unknowns();
  statistics.device = communicator.any(solver->factored()->leaf_backend().device() == Device::cuda)
                          ? Device::cuda
                          : Device::cpu;
  statistics.family = mesh->family;
  statistics.method = solver->method();
  statistics.factor_seconds += communicator.max(watch.lap());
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
    double n_nodes = 0;
    for (const auto &op : *operators)
      n_nodes += double(op->reference->n_grid());
    if (const double bytes = n_nodes * double(loads.size()) * sizeof(Number); bytes > 1e8)
      require_memory(concat("keeping ", loads.size(), " solutions"), bytes);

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

  // More at once would gain no speed, and take memory.
  constexpr std::size_t max_batch = 32;
  for (std::size_t first = 0; first < loads.size(); first += max_batch) {
    NodalLoads<Number> nodal;
    nodal.count = std::min(max_batch, loads.size() - first);
    const auto has_source = [](const Load<dim, Number> &load) {
      return FieldAccess::constant(load.source) != Number(0);
    };
    nodal.has_source = std::any_of(&loads[first], &loads[first] + nodal.count, has_source);

    nodal.fill = [&](const std::size_t leaf, const std::size_t k, Number *source,
                     Number *boundary) {
      const Load<dim, Number> &load = loads[first + k];
      const ReferenceLeaf &shape = *(*operators)[leaf]->reference;
      if (has_source(load)) {
        const auto sites =
            mesh->sites(leaf, cell_grid(dim, shape.inner_basis.nodes), time.value_or(0));
        const auto values = sample_finite(load.source, sites, "The source f");
        std::copy(values.begin(), values.end(), source);
      }
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const Side &side = mesh->topology[leaf].sides[face]; side.at_boundary)
          sample_face(*mesh, leaf, face, shape, load.boundary.on(side.boundary_id),
                      flux_ids.count(side.boundary_id) > 0, time.value_or(0), "The boundary value",
                      boundary);
    };
    nodal.take = [&](const std::size_t leaf, const std::size_t k, const Number *inner,
                     const Number *boundary) {
      const ReferenceLeaf &shape = *(*operators)[leaf]->reference;
      std::vector<Number> &values = solutions[first + k]->values[leaf];
      values.resize(shape.n_grid());
      shape.complete(inner, boundary, values.data());
      if (!std::all_of(values.begin(), values.end(), is_finite<Number>))
        fail("The solution overflows in the cell centred at ",
             describe(mesh->geometry[leaf].center(), dim), '.');
    };
    const SolveReport report = solver->solve(nodal, loads.size() - first - nodal.count);
    for (std::size_t k = 0; k < nodal.count; ++k)
      solutions[first + k]->report = report;
  }
  return solutions;
}

template <int dim, typename Number>
void Discretization<dim, Number>::warn_once(const std::string &message) const {
  if (!message.empty() && !has_warned.exchange(true))
    warn(mesh->communicator, reporting, message);
}

template <int dim, typename Number>
LeafWork Discretization<dim, Number>::leaf_work() const {
  return solver->factored()->leaf_backend().work();
}

template <int dim, typename Number>
FactorReport Discretization<dim, Number>::factor_report() const {
  return solver->factored()->factor_report();
}

template class Discretization<2, double>;
template class Discretization<3, double>;
template class Discretization<2, Complex>;
template class Discretization<3, Complex>;

} // namespace steklov::internal
