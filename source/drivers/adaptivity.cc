#include <steklov/adaptivity.h>

#include "base/threads.h"
#include "checks/resolution.h"
#include "drivers/discretization.h"
#include "drivers/refinement_plan.h"
#include "drivers/warn.h"

#include <deal.II/distributed/tria_base.h>
#include <deal.II/grid/cell_id.h>

namespace steklov {
namespace {

using namespace internal;

/// What a solve leaves in each coefficient, relative to u.
constexpr double solve_rounding = 4e-15;

/// With more rounding in its coordinates, a cell is not split.
constexpr double smallest_cell = 1e-6;

/// The bounds on the factor that more nodes put on the error. Beyond the second is no progress.
constexpr double best_gain = 0.2, worst_gain = 0.8;

/// Where rounding stops the error: as a rule, and with a high contrast or thin cells.
constexpr double usual_floor = 1e-11, highest_floor = 1e-8;

constexpr double unresolved = 0.01;    ///< An estimate above this says nothing more.
constexpr double boldest_cycle = 1e-3; ///< Spectra predict no further reduction than this.

/// Each cycle also solves with this many nodes fewer: two, since symmetry can void one degree.
constexpr unsigned fewer_nodes = 2;

/// p4est's deepest level. It holds on every triangulation, so that all refine alike.
template <int dim>
constexpr int deepest_level = dim == 2 ? 29 : 18;

/// p and the split of every cell, on every rank, so that it needs no transfer when cells move.
using CellKey = dealii::CellId::binary_type;
using Plan = std::map<CellKey, CellPlan>;

/// The cell's entry or, after a split, its nearest ancestor's. Null if the plan has finer cells.
template <int dim>
const CellPlan *find(const Plan &plan, typename dealii::Triangulation<dim>::cell_iterator cell) {
  for (;; cell = cell->parent()) {
    if (const auto entry = plan.find(cell->id().template to_binary<dim>()); entry != plan.end())
      return &entry->second;
    if (cell->level() == 0)
      return nullptr;
  }
}

/// Carries out the cells' flags. A distributed mesh is shared out anew by the cells' cost under
/// `plan`. A shared one may use Zoltan, which takes no weights.
template <int dim>
void execute(dealii::Triangulation<dim> &triangulation, const Plan &plan) {
  if (!dynamic_cast<dealii::parallel::DistributedTriangulationBase<dim> *>(&triangulation))
    return triangulation.execute_coarsening_and_refinement();
  const boost::signals2::scoped_connection weights =
      triangulation.signals.weight.connect([&plan](const auto &cell, const auto) {
        const CellPlan *entry = find<dim>(plan, cell);
        return 1 +
               unsigned(power(entry ? entry->p : min_nodes, 2 * (dim - 1)) / 16); // Its DtN map.
      });
  triangulation.execute_coarsening_and_refinement();
}

/// Whether this rank sets the cell's flags: all do, unless the mesh is distributed.
template <int dim, typename Cell>
bool sets_flags(const dealii::Triangulation<dim> &triangulation, const Cell &cell) {
  return cell->is_locally_owned() ||
         !dynamic_cast<const dealii::parallel::DistributedTriangulationBase<dim> *>(&triangulation);
}

template <int dim>
void refine(dealii::Triangulation<dim> &triangulation, const Plan &plan) {
  for (const auto &cell : triangulation.active_cell_iterators()) {
    cell->clear_coarsen_flag();
    cell->clear_refine_flag();
    if (sets_flags(triangulation, cell) && find<dim>(plan, cell)->split)
      cell->set_refine_flag();
  }
  execute(triangulation, plan);
}

/// Coarsens the mesh back to the cells of `plan`. False if its smoothing rules forbid that.
template <int dim>
bool restore(dealii::Triangulation<dim> &triangulation, const Plan &plan) {
  for (auto n_cells = triangulation.n_global_active_cells(); n_cells != plan.size();) {
    for (const auto &cell : triangulation.active_cell_iterators())
      if (sets_flags(triangulation, cell) && !plan.count(cell->id().template to_binary<dim>()))
        cell->set_coarsen_flag();
    execute(triangulation, plan);
    if (triangulation.n_global_active_cells() >= n_cells)
      return false;
    n_cells = triangulation.n_global_active_cells();
  }
  return true;
}

/// One cycle's solution, and what is known of its error. The lists hold all ranks' cells.
template <int dim, typename Number>
struct Cycle {
  Solution<dim, Number> solution;
  Statistics statistics;
  std::vector<std::string> warnings;
  double error = 0;
  double difference = 0; ///< From the solution with fewer nodes; steadier than `error`.
  std::vector<CellKey> keys = {};
  std::vector<CellError> cells = {};

  Plan unchanged() const {
    Plan plan;
    for (std::size_t i = 0; i < keys.size(); ++i)
      plan[keys[i]] = {cells[i].p, false};
    return plan;
  }
};

/**
 * The difference from the solution with fewer nodes holds what no cell's spectrum shows: the
 * pollution from a corner, or a wave's phase error. If the added nodes multiplied the error by q,
 * what is left is q / (1 - q) times that difference; the spectra give q.
 */
template <int dim, typename Number>
void estimate(Cycle<dim, Number> &cycle, const Solution<dim, Number> &coarser) {
  const SolutionData<dim, Number> &fine = cycle.solution.data(), &coarse = coarser.data();
  const LeafMesh<dim> &mesh = *fine.mesh;
  const double norm = cycle.solution.l2_norm(), scale = norm > 0 ? norm : 1;

  std::vector<double> stretch(mesh.size()); // A leaf's volume over the reference cell's.
  double all_stretch = 0;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    for (const Metric &metric : mesh.geometry[leaf].metrics(cell_grid(dim, Basis::gauss(2).nodes)))
      stretch[leaf] += std::abs(metric.determinant) / double(power(2, dim));
    all_stretch += stretch[leaf];
  }
  const double noise = solve_rounding * norm / std::sqrt(mesh.communicator.sum(all_stretch));

  std::vector<CellKey> keys;
  std::vector<CellError> cells;
  std::array<double, 3> sums{};
  auto &[tails, indicators, coarse_indicators] = sums;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const auto spectrum_of = [&](const SolutionData<dim, Number> &u) {
      return analyze_spectrum(u.mesh->geometry[leaf].basis(), dim, u.values[leaf].data(), noise);
    };
    // A small cell at a singularity harms the others more than itself: by 1 / sqrt(h) at a crack.
    const double weight = std::sqrt(stretch[leaf] / geometry.width()) / scale;
    const Spectrum spectrum = spectrum_of(fine), coarse_spectrum = spectrum_of(coarse);
    tails += stretch[leaf] * std::pow(spectrum.tail / scale, 2);
    indicators += std::pow(weight * spectrum.tail, 2);
    coarse_indicators += std::pow(weight * coarse_spectrum.tail, 2);
    keys.push_back(mesh.cells[leaf]->id().template to_binary<dim>());
    // The estimate holds the coarser solution's error, however fast it falls, so this must too.
    const double share = std::max({spectrum.tail, spectrum.top, coarse_spectrum.top / 4});
    cells.push_back(
        {geometry.p(), weight * share, spectrum.decay, spectrum.at_rounding_level,
         mesh.cells[leaf]->level() < deepest_level<dim> && geometry.rounding() < smallest_cell});
  }
  mesh.communicator.sum(sums.data(), sums.size());
  cycle.keys = mesh.communicator.all_gather(keys);
  cycle.cells = mesh.communicator.all_gather(cells);

  const double q = std::clamp(coarse_indicators > 0 ? std::sqrt(indicators / coarse_indicators) : 0,
                              best_gain, worst_gain);
  cycle.difference = cycle.solution.l2_norm(coarser.as_field()) / scale;
  const double in_l2 = std::max(q / (1 - q) * cycle.difference, std::sqrt(tails));

  // relative_error() weighs all nodes alike, and they crowd at a singularity. It should be near the
  // tolerance too, but cannot be allowed to rule: at a jump in the data it never falls.
  cycle.error =
      std::clamp(cycle.solution.relative_error(coarser.as_field()) / 3, in_l2, 10 * in_l2);
}

/// Counts the share of the source that the solver does not see as error, and has those cells split.
template <int dim, typename Number>
void add_hidden_source(Cycle<dim, Number> &cycle, const Field<dim, Number> &source) {
  if (FieldAccess::constant(source))
    return;
  const SolutionData<dim, Number> &u = cycle.solution.data();
  std::vector<SourceSample> samples(u.mesh->size());
  u.mesh->communicator.together([&] {
    parallel_for(samples.size(), [&](const std::size_t leaf) {
      samples[leaf] = sample_source(*u.mesh, leaf, source);
    });
  });
  samples = u.mesh->communicator.all_gather(samples);
  double size = 0, hidden = 0;
  for (const SourceSample &sample : samples)
    size += sample.size, hidden += sample.hidden;
  if (!(hidden > cycle.error * size))
    return;
  cycle.error = hidden / size;
  cycle.difference = std::max(cycle.difference, cycle.error);
  for (std::size_t i = 0; i < samples.size(); ++i)
    if (CellError &cell = cycle.cells[i]; samples[i].hidden > cell.indicator * size)
      cell.indicator = samples[i].hidden / size, cell.decay = 0, cell.at_rounding_level = false;
}

/// Whether cycles without progress mean rounding errors. Higher up, the wrong cells may be refined
/// for a while, and a wave shows no progress until it is resolved.
bool has_stalled(const unsigned n_cycles, const double error) {
  return (n_cycles >= 2 && error < usual_floor) || (n_cycles >= 6 && error < highest_floor);
}

template <int dim, typename Number>
class AdaptiveLoop {
public:
  AdaptiveLoop(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
               const Load<dim, Number> &load, const Settings<dim> &settings)
      : triangulation(triangulation), op(op), load(load), settings(settings) {}

  AdaptiveResult<dim, Number> run(const Adaptivity &adaptivity) {
    Cycle<dim, Number> latest = cycle(), best = latest;
    const Communicator communicator = best.solution.data().mesh->communicator;
    unsigned n_cycles = 1, since_progress = 0;
    double least_difference = latest.difference;
    std::string obstacle;
    while (best.error > adaptivity.tolerance && obstacle.empty()) {
      if (n_cycles == adaptivity.max_cycles)
        obstacle = concat("it reached its cap of ", n_cycles, " cycles.");
      else if (has_stalled(since_progress, best.error) || !improve(latest, adaptivity.tolerance))
        obstacle = "rounding errors, or the smallest cells there can be, allow no less.";
      else
        try {
          latest = cycle();
          ++n_cycles;
          since_progress =
              latest.difference < worst_gain * least_difference ? 0 : since_progress + 1;
          least_difference = std::min(least_difference, latest.difference);
          // Before the solution is resolved, a smaller estimate is no sign of a better one.
          if (latest.error < best.error || best.error > unresolved)
            best = latest;
        } catch (const TooLarge &error) {
          obstacle = concat("its next mesh was refused. ", error.what());
        }
    }
    return_to(best);

    for (const std::string &message : best.warnings)
      warn(communicator, settings, message);
    if (!obstacle.empty())
      warn(communicator, settings,
           concat("The tolerance ", adaptivity.tolerance, " was not met. Refinement stopped at an ",
                  "estimated error of ", best.error, ", as ", obstacle));
    best.statistics.setup_seconds = spent.setup_seconds;
    best.statistics.leaf_seconds = spent.leaf_seconds;
    best.statistics.factor_seconds = spent.factor_seconds;
    return {best.solution, obstacle.empty(), best.error, n_cycles, best.statistics};
  }

private:
  /// The solver is gone on return, so that two never hold memory at once.
  Cycle<dim, Number> solve(const unsigned fewer) {
    Settings<dim> local = settings;
    local.warning = [](const std::string &) {}; // Only the returned solution's are of interest.
    local.nodes_of_cell = [&](const auto &cell) {
      const unsigned p = !plan.empty()            ? find<dim>(plan, cell)->p
                         : settings.nodes_of_cell ? settings.nodes_of_cell(cell)
                                                  : settings.nodes;
      return p < min_nodes ? p : std::max(p, min_nodes + fewer_nodes) - fewer;
    };
    const Solver<dim, Number> solver(triangulation, op, local);
    spent.setup_seconds += solver.statistics().setup_seconds;
    spent.leaf_seconds += solver.statistics().leaf_seconds;
    spent.factor_seconds += solver.statistics().factor_seconds;
    return {solver.solve(load.source, load.boundary), solver.statistics(), solver.warnings()};
  }

  Cycle<dim, Number> cycle() {
    Cycle<dim, Number> result = solve(0);
    estimate(result, solve(fewer_nodes).solution);
    add_hidden_source(result, load.source);
    return result;
  }

  /// Refines the mesh and the nodes. False if that would be of no use.
  bool improve(const Cycle<dim, Number> &from, const double tolerance) {
    const std::vector<CellPlan> changes =
        plan_refinement(dim, from.cells, std::max(0.5 * tolerance / from.error, boldest_cycle));
    bool splits = false, raises = false;
    plan.clear();
    for (std::size_t i = 0; i < changes.size(); ++i) {
      plan[from.keys[i]] = changes[i];
      splits |= changes[i].split;
      raises |= changes[i].p != from.cells[i].p;
    }
    if (splits || (raises && from.solution.data().mesh->communicator.size() > 1))
      refine(triangulation, plan);
    return splits || raises;
  }

  /// Makes the mesh that of `best` again, so that its cells can be used.
  void return_to(Cycle<dim, Number> &best) {
    if (!best.solution.data().mesh->has_changed())
      return;
    plan = best.unchanged();
    if (restore(triangulation, plan))
      try {
        best.solution = solve(0).solution;
      } catch (const TooLarge &) { // Memory has gone elsewhere since. The old values still serve.
        return;
      }
  }

  dealii::Triangulation<dim> &triangulation;
  const Operator<dim, Number> &op;
  const Load<dim, Number> &load;
  const Settings<dim> &settings;
  Plan plan; ///< Empty in the first cycle.
  Statistics spent;
};

} // namespace

template <int dim, typename Number>
AdaptiveResult<dim, Number>
solve_adaptively(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Load<dim, Number> &load, const Adaptivity &adaptivity,
                 const Settings<dim> &settings) {
  if (!(adaptivity.tolerance > 0))
    fail("The adaptive tolerance must be positive, not ", adaptivity.tolerance, '.');
  if (adaptivity.max_cycles == 0)
    fail("Adaptivity needs at least one cycle.");
  return AdaptiveLoop<dim, Number>(triangulation, op, load, settings).run(adaptivity);
}

#define INSTANTIATE(dim, Number)                                                                   \
  template AdaptiveResult<dim, Number> solve_adaptively(                                           \
      dealii::Triangulation<dim> &, const Operator<dim, Number> &, const Load<dim, Number> &,      \
      const Adaptivity &, const Settings<dim> &);
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
