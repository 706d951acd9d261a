#include "drivers/discretization.h"

#include "drivers/warn.h"
#include "solution/far_field.h"
#include "support/resources.h"

namespace steklov::internal {
namespace {

constexpr double few_steps = 0.3; ///< What improve() takes, in whole solves.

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
    n_entries += std::pow(open[leaf].size() * power(m, dim - 1), 2);
    n_iterated += CostModel::fewest_vectors * double(power(m, dim));
  }
  // The least that could do: a symmetric matrix in single precision, or a short cycle of GMRES.
  const double matrix =
      communicator.max(interface_memory(n_entries / 2, 0, number_size, true, true, 1));
  const double vectors =
      may_iterate ? communicator.max(n_iterated * double(number_size)) : HUGE_VAL;
  require_memory(
      matrix < vectors ? "even before it is factored, its interface matrix" : "iterating on it",
      communicator.max(4. * double(number_size) * mesh.n_nodes()) + std::min(matrix, vectors),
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

template <int dim>
void check_settings(const Settings<dim> &settings) {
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
  std::vector<FaceSet> open(mesh.size());
  for (std::size_t leaf = 0; leaf < open.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (const Side &side = mesh.topology[leaf].sides[face];
          !side.at_boundary || flux_ids.count(side.boundary_id))
        open[leaf].insert(face);
  return open;
}

template <int dim, typename Number>
void set_phases(LeafMesh<dim> &mesh, const Operator<dim, Number> &op) {
  const Vec3 q = to_vec3(op.bloch);
  if (q != Vec3{} && (!is_complex<Number> || !is_finite(norm(q)) ||
                      mesh.triangulation.get_periodic_face_map().empty()))
    fail("Bloch's vector must be finite, and needs a complex problem on a mesh with periodic "
         "faces.");
  mesh.communicator.together([&] {
    for (LeafTopology &leaf : mesh.topology)
      for (Side &side : leaf.sides) {
        side.phase = q == Vec3{} ? 0 : std::remainder(dot(q, side.shift), 2 * M_PI);
        if (!is_finite(side.phase))
          fail("Bloch's vector needs periodic faces that match by a shift, and those at ",
               describe(leaf.center, dim), " do not.");
        if (std::abs(side.phase) < 1e-14)
          side.phase = 0;
      }
  });
}

} // namespace

template <int dim, typename Number>
Discretization<dim, Number>::Discretization(const dealii::Triangulation<dim> &triangulation,
                                            const Operator<dim, Number> &op,
                                            const Settings<dim> &settings, const double n_loads,
                                            const Groundwork<dim> *earlier) {
  Stopwatch watch;
  check_settings(settings);
  reporting.warning = settings.warning;
  const auto leaves = earlier ? std::make_shared<LeafMesh<dim>>(*earlier->mesh, 0, true)
                              : std::make_shared<LeafMesh<dim>>(triangulation, settings);
  mesh = leaves;
  const Communicator &communicator = mesh->communicator;
  options = options_for(communicator, settings);
  leaves->layer_strength = options.tuning.layer_strength;
  communicator.together([&] { options.progress("setup", 0); });

  flux_ids = find_flux_ids(*mesh, op);
  open = find_open_faces(*mesh, flux_ids);
  if (!options.tuning.interface.analysis_only)
    check_size(*mesh, open, settings, sizeof(Number), options.memory);
  if (earlier && earlier->flux_ids == flux_ids)
    skeleton = earlier->skeleton;
  else {
    skeleton = std::make_shared<Skeleton>(communicator, dim, mesh->topology, open);
    options.tuning.interface.spare = std::make_shared<SpareFactors>();
  }
  const double least_diffusion = sample(*leaves, op, settings);
  statistics.setup_seconds = communicator.max(watch.lap());

  solver = std::make_unique<SystemSolver<Number>>(*problem, *skeleton, options, settings.method,
                                                  std::max(n_loads, options.tuning.n_loads));
  record_build(communicator.max(watch.lap()));

  if (!options.tuning.interface.analysis_only && options.tuning.checks_conditioning) {
    conditioning = check_conditioning(
        *solver, least_diffusion, flux_ids.empty() && triangulation.get_periodic_face_map().empty(),
        FieldAccess::constant(op.convection) != dealii::Tensor<1, dim, Number>(), flux_ids);
    note(conditioning.warning);
  }
  communicator.together([&] { options.progress("factor", 1); });
  options.progress = [](const std::string &, double) {}; // The user's may be gone later.
  statistics.method = solver->method();
  statistics.factor_seconds += communicator.max(watch.lap());
}

// Unless the flow forbids it, the legendre family also checks chebyshev's solutions, for far less.
template <int dim, typename Number>
Discretization<dim, Number>::Discretization(const Discretization &plain,
                                            const Operator<dim, Number> &op,
                                            const Settings<dim> &settings,
                                            const LeafMesh<dim> *twin)
    : flux_ids(plain.flux_ids), open(plain.open), options(plain.options),
      skeleton(std::make_shared<Skeleton>(plain.skeleton->richer())) {
  options.tuning = {};
  reporting.warning = [](const std::string &) {};
  const auto leaves =
      twin ? std::make_shared<LeafMesh<dim>>(*twin, 0, true)
           : std::make_shared<LeafMesh<dim>>(*plain.mesh, added_nodes, plain.mesh->keeps_shapes);
  mesh = leaves;
  Settings<dim> richer = settings;
  richer.family =
      plain.mesh->family == NodeFamily::legendre ? NodeFamily::legendre : NodeFamily::automatic;
  sample(*leaves, op, richer);
}

template <int dim, typename Number>
Groundwork<dim> Discretization<dim, Number>::groundwork(Settings<dim> settings) const {
  settings.nodes_of_cell = {};
  settings.mapping = nullptr;
  settings.map = {};
  settings.progress = {};
  settings.tuning = nullptr;
  return {settings, options.tuning, mesh, {}, skeleton, flux_ids};
}

template <int dim, typename Number>
double Discretization<dim, Number>::sample(LeafMesh<dim> &leaves, const Operator<dim, Number> &op,
                                           const Settings<dim> &settings) {
  set_phases(leaves, op);
  SampledLeaves<Number> sampled = sample_leaves(leaves, op, settings, open);
  for (const std::string &message : sampled.warnings)
    note(message);
  leaves.in_layer = std::move(sampled.in_layer);
  leaves.surroundings = find_surroundings(leaves, op);
  media = std::move(sampled.media);
  for (const LeafGeometry &leaf : leaves.geometry)
    widths.push_back(leaf.width());
  for (const auto &[id, alpha] : op.robin)
    if (!is_zero(alpha))
      robin_ids.insert(id);
  unit.reaction = op.unit_reaction;
  unit.diffusion = op.unit_diffusion;
  operators = std::make_shared<std::vector<TensorLeafPointer<Number>>>(sampled.operators);
  problem.emplace(LeafProblem<Number>{mesh->communicator, mesh->family, mesh->topology,
                                      mesh->geometry, *operators, std::move(sampled.robin)});
  if (flux_ids.size() == mesh->boundary_ids.size() &&
      FreeConstant<Number>::has_no_reaction(*problem))
    free_constant.emplace(*problem);
  return sampled.least_diffusion;
}

template <int dim, typename Number>
void Discretization<dim, Number>::build(const double n_loads) {
  options.memory = std::min(options.memory, mesh->communicator.available_memory());
  solver = std::make_unique<SystemSolver<Number>>(*problem, *skeleton, options, Method::automatic,
                                                  n_loads);
}

template <int dim, typename Number>
void Discretization<dim, Number>::build_from(const Discretization &plain) {
  if (solver)
    return;
  if (plain.mesh->family != NodeFamily::legendre)
    return build(few_steps);
  options.memory = std::min(options.memory, mesh->communicator.available_memory());
  solver = std::make_unique<SystemSolver<Number>>(*problem, *skeleton, options, Method::automatic,
                                                  1, plain.solver->factored());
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
  const std::string of_gpu = communicator.first(backend.warning);
  note(of_gpu);
  has_told_of_gpu = !of_gpu.empty();
  statistics.n_leaves = std::size_t(communicator.sum(double(mesh->size())));
  statistics.n_nodes = std::size_t(communicator.sum(mesh->n_nodes()));
  statistics.n_interface_unknowns = solver->n_unknowns();
  statistics.device =
      communicator.any(backend.device() == Device::cuda) ? Device::cuda : Device::cpu;
  statistics.family = mesh->family;
  statistics.factor_seconds = factored->factor_seconds;
  statistics.leaf_seconds = seconds - statistics.factor_seconds;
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
