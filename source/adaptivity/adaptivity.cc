// This folder refines a mesh in h and in p until the estimated error meets a tolerance. Start at
// AdaptiveLoop below. refinement_plan.h decides what becomes of each cell.

#include <steklov/adaptivity.h>

#include "adaptivity/refinement_plan.h"
#include "bridge/fields.h"
#include "estimate/checked_solver.h"
#include "support/resources.h"

#include <deal.II/distributed/tria_base.h>
#include <deal.II/grid/cell_id.h>

namespace steklov {
namespace {

using namespace internal;

/// With more rounding in its coordinates, a cell is not split.
constexpr double smallest_cell = 1e-6;

/// A cycle has made no progress if the difference between the plain and the richer solution stays
/// above this share of its least earlier value.
constexpr double worst_gain = 0.8;

/// The tolerance is met if it is this many times the estimate.
constexpr double safety = 2;

/// With fewer nodes, a spectrum does not show whether to split a cell or to raise its p.
constexpr unsigned fewest_nodes = 6;

/// A first mesh may be singular by accident. If so many richer ones are too, the problem is.
constexpr unsigned most_singular_meshes = 3;

/// A matched layer whose error outlasts so many cycles reflects, and is made stronger.
constexpr unsigned layer_patience = 2;
constexpr double layer_growth = 4, strongest_layer = 64;

/// Rounding keeps the error from falling below `usual_floor` or, with a high contrast or thin
/// cells, below `highest_floor`.
constexpr double usual_floor = 1e-11, highest_floor = 1e-8;

constexpr double unresolved = 0.01;    ///< Estimates above this are too crude to compare.
constexpr double boldest_cycle = 1e-3; ///< Spectra predict no further reduction than this.

/// p4est's deepest level. It holds on every triangulation, so that all refine alike.
template <int dim>
constexpr int deepest_level = dim == 2 ? 29 : 18;

/// A Plan holds each cell's p, and whether it is split. Every rank has the whole plan, so nothing
/// need be sent when cells move to another rank.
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

/// One load's solution in a cycle, and what is known of its errors.
template <typename Number>
struct Checked {
  /// The measure of the error that refinement brings under the tolerance. It also heeds the error
  /// at the nodes, which relative_error() reports, and which is larger where they crowd at a
  /// singularity. That error is capped, because at a jump in the data it never falls.
  double goal() const {
    return std::max(safety * error(), std::min(verdict.comparison->at_nodes, 10 * *verdict.error));
  }

  double error() const { return std::max(*verdict.error, of_outputs); }

  SolutionPointer<Number> solution;
  Verdict verdict;
  double of_outputs;    ///< The largest relative error of an output.
  bool has_rough_probe; ///< Whether a probe lies next to a spread point source.
};

/// One mesh and its solutions. The lists of keys and cells hold all ranks' cells.
template <typename Number>
struct Cycle {
  Plan unchanged() const {
    Plan plan;
    for (std::size_t i = 0; i < keys.size(); ++i)
      plan[keys[i]] = {cells[i].p, false};
    return plan;
  }

  const Checked<Number> &worst() const {
    return *std::max_element(loads.begin(), loads.end(),
                             [](auto &x, auto &y) { return x.goal() < y.goal(); });
  }

  const LeafMesh &mesh() const { return *loads[0].solution->mesh; }
  const Cause &cause() const { return worst().verdict.cause; }
  double goal() const { return worst().goal(); }
  double error() const { return worst().error(); }

  /// What shows progress: it has no guess at the richer solution's own error.
  double difference() const {
    return std::max(worst().verdict.comparison->difference, worst().of_outputs);
  }

  Statistics statistics;
  std::vector<std::string> warnings;
  double layer_strength = 1;
  std::vector<Checked<Number>> loads = {};
  std::vector<CellKey> keys = {};
  std::vector<CellError> cells = {};
};

/// This rank's cells as one load sees them. The indicators' l2 norm is the load's goal.
template <typename Number>
std::vector<CellError> errors_of(const Checked<Number> &load) {
  constexpr double out_of_proportion = 10;
  const LeafMesh &mesh = *load.solution->mesh;
  const std::vector<char> skipped = left_out(*load.solution);
  std::vector<CellError> cells;
  std::vector<double> indicators;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const bool follows = skipped[leaf] && load.solution->rough_leaves.count(leaf) != 0;
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const LeafComparison &both = load.verdict.comparison->leaves[leaf];
    const double share = std::max({both.richer.tail, both.richer.top, both.plain.top / 4});
    // A small cell at a singularity harms the others more than itself: by 1 / sqrt(h) at a crack.
    cells.push_back({mesh.topology[leaf].p,
                     indicators.emplace_back(follows ? 0 : share / std::sqrt(geometry.width())),
                     std::min(both.plain.decay, both.richer.decay),
                     both.plain.at_rounding_level && both.richer.at_rounding_level,
                     !mesh.has_simplices && geometry.rounding() < smallest_cell, follows,
                     geometry.width(), mesh.has_simplices});
  }
  const double norm = mesh.communicator.norm(indicators);
  for (CellError &cell : cells)
    cell.indicator *= norm > 0 ? load.goal() / norm : 0;

  // An output's error may have a cause that hardly shows in the solution's own spectra.
  if (load.of_outputs < out_of_proportion * *load.verdict.error)
    return cells;
  std::vector<std::size_t> blamed = load.verdict.cause.leaves;
  if (load.has_rough_probe)
    blamed.insert(blamed.end(), load.solution->rough_leaves.begin(),
                  load.solution->rough_leaves.end());
  if (mesh.communicator.any(!blamed.empty()))
    for (CellError &cell : cells)
      cell.indicator *= *load.verdict.error / load.of_outputs;
  for (const std::size_t leaf : blamed) {
    CellError &cell = cells[leaf];
    cell = {cell.p, load.goal(), 0, false, cell.may_split, false, cell.width, cell.is_simplex};
  }
  return cells;
}

/// Each cell counts as it does for the load that it harms most.
template <int dim, typename Number>
void list_cells(Cycle<Number> &cycle) {
  const LeafMesh &mesh = cycle.mesh();
  for (const Checked<Number> &load : cycle.loads) {
    const std::vector<CellError> own = errors_of(load);
    cycle.cells.resize(own.size());
    for (std::size_t leaf = 0; leaf < own.size(); ++leaf)
      if (own[leaf].indicator >= cycle.cells[leaf].indicator)
        cycle.cells[leaf] = own[leaf];
  }
  for (const auto &cell : TriangulationCells<dim>::of(mesh).cells) {
    cycle.cells[cycle.keys.size()].may_split &= cell->level() < deepest_level<dim>;
    cycle.keys.push_back(cell->id().template to_binary<dim>());
  }
  cycle.keys = mesh.communicator.all_gather(cycle.keys);
  cycle.cells = mesh.communicator.all_gather(cycle.cells);
}

/// Whether this many cycles without progress show that rounding limits the error. At a larger
/// error, the wrong cells may be refined for a while, and a wave shows no progress until it is
/// resolved.
bool has_stalled(const unsigned n_cycles, const double error) {
  return (n_cycles >= 2 && error < usual_floor) || (n_cycles >= 6 && error < highest_floor);
}

template <int dim, typename Number>
class AdaptiveLoop {
public:
  AdaptiveLoop(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
               const std::vector<Load<dim, Number>> &loads, const Settings<dim> &settings,
               const Outputs<dim, Number> &outputs)
      : triangulation(triangulation), op(op), loads(loads), settings(settings),
        outputs(to_output_list(outputs)) {}

  std::vector<AdaptiveResult<dim, Number>> run(const Adaptivity &adaptivity) {
    Cycle<Number> latest = cycle(), best = latest;
    unsigned n_cycles = 1, since_progress = 0;
    double least_difference = latest.difference();
    std::string obstacle;
    while (best.goal() > adaptivity.tolerance && obstacle.empty()) {
      if (n_cycles == adaptivity.max_cycles)
        obstacle = concat("it reached its cap of ", n_cycles, " cycles.");
      else if (latest.cause().is_lasting &&
               safety * *latest.worst().verdict.error > adaptivity.tolerance)
        obstacle = "finer cells gain nothing.";
      else if (!go_on(latest, since_progress, best.error(), adaptivity.tolerance))
        obstacle = latest.cause().is_layer ? "finer cells gain nothing."
                   : best.mesh().has_simplices && best.error() > usual_floor
                       ? "whole simplices can only get more nodes. Cut them, to let them be split."
                       : "rounding errors, or the smallest cells there can be, allow no less.";
      else
        try {
          latest = cycle();
          ++n_cycles;
          const double difference = latest.difference();
          since_progress = difference < worst_gain * least_difference ? 0 : since_progress + 1;
          least_difference = std::min(least_difference, difference);
          // Before the solution is resolved, a smaller estimate is no sign of a better one.
          if (latest.goal() < best.goal() || best.error() > unresolved)
            best = latest;
        } catch (const TooLarge &error) {
          obstacle = concat("its next mesh was refused. ", error.what());
        }
    }
    return_to(best);
    warn(best, adaptivity.tolerance, obstacle);

    best.statistics.setup_seconds = spent.setup_seconds;
    best.statistics.leaf_seconds = spent.leaf_seconds;
    best.statistics.factor_seconds = spent.factor_seconds;
    best.statistics.estimate_seconds = spent.estimate_seconds;
    std::vector<AdaptiveResult<dim, Number>> results;
    for (const Checked<Number> &load : best.loads) {
      // A source that no sample has seen leaves nothing to say of the error.
      const bool converged =
          safety * load.error() <= adaptivity.tolerance && !load.verdict.source_is_zero;
      load.solution->report.warning = load.verdict.warning;
      load.solution->report.estimate_seconds = 0; // The statistics have it.
      results.push_back({Solution<dim, Number>(load.solution), converged, *load.verdict.error,
                         n_cycles, best.statistics});
    }
    return results;
  }

private:
  /// Passes on the warnings of the last mesh.
  void warn(const Cycle<Number> &last, const double tolerance, const std::string &obstacle) const {
    Warnings warnings(last.mesh().communicator, settings.warning);
    for (const std::string &message : last.warnings)
      warnings.add(message);
    const Checked<Number> &worst = last.worst();
    if (std::any_of(last.loads.begin(), last.loads.end(),
                    [](auto &load) { return load.verdict.source_is_zero; }))
      warnings.add(unseen_source);
    else if (safety * worst.error() > tolerance)
      warnings.add(concat(
          "The tolerance ", tolerance, " was not met. Refinement stopped at an estimated error of ",
          worst.error(), worst.of_outputs > *worst.verdict.error ? " in an output" : "", ", as ",
          obstacle, worst.error() > highest_floor ? ' ' + last.cause().text : ""));
    else if (!worst.verdict.warning.empty())
      warnings.add(worst.verdict.warning);
    else if (worst.verdict.cause.missed > tolerance)
      warnings.add(worst.verdict.advice);
  }

  /// The solver is gone on return, so that two never hold memory at once.
  Cycle<Number> solve() {
    Settings<dim> local = settings;
    local.warning = [](const std::string &) {}; // run() passes on the best cycle's warnings.
    local.tolerance = 0;                        // A fixed one would put a floor under the error.
    local.estimate = Estimate::always;
    local.expected_loads = loads.size();
    local.nodes_of_cell = [&](const auto &cell) {
      const unsigned p = !plan.empty()            ? find<dim>(plan, cell)->p
                         : settings.nodes_of_cell ? settings.nodes_of_cell(cell)
                                                  : settings.nodes;
      const unsigned most =
          cell->reference_cell().is_simplex() ? max_simplex_nodes(dim) : max_nodes;
      return p < min_nodes || p > max_nodes
                 ? p
                 : std::min(std::max(p, fewest_nodes) + raised, std::max(p, most));
    };
    Equation<Number> equation = to_equation(op);
    for (Layer &layer : equation.layers)
      layer.strength = layer_strength;
    const CheckedSolver<Number> solver(make_setup(triangulation, local, true), equation);
    spent.setup_seconds += solver.statistics.setup_seconds;
    spent.leaf_seconds += solver.statistics.leaf_seconds;
    spent.factor_seconds += solver.statistics.factor_seconds;
    spent.estimate_seconds += solver.statistics.estimate_seconds;
    std::vector<LoadData<Number>> data;
    for (const Load<dim, Number> &load : loads)
      data.push_back(to_load(load, solver.plain.mesh(), equation.flux_ids()));
    const auto solved = solver.plain.solve(data);
    Cycle<Number> result{solver.statistics, solver.plain.warnings->all(), layer_strength};

    Stopwatch watch;
    const Gauge<Number> gauge(solver.plain.problem->mesh, outputs);
    for (std::size_t k = 0; k < data.size(); ++k) {
      Verdict verdict = solver.estimate(solved[k], data[k]);
      if (verdict.failure)
        std::rethrow_exception(verdict.failure);
      const Readout<Number> readout = gauge.read(*solved[k].data);
      result.loads.push_back(
          {solved[k].data, std::move(verdict), gauge.worst_error(readout),
           std::any_of(readout.probes.begin(), readout.probes.end(),
                       [](auto &probe) { return probe.state == PointState::rough; })});
    }
    list_cells<dim>(result);
    spent.estimate_seconds += solver.plain.mesh().communicator.max(watch.lap());
    return result;
  }

  /// A mesh on which the discrete problem is singular gets more nodes.
  Cycle<Number> cycle() {
    for (raised = 0;; raised += 2 * added_nodes)
      try {
        return solve();
      } catch (const SingularProblem &) {
        if (raised == 2 * added_nodes * (most_singular_meshes - 1))
          throw;
      }
  }

  /// Sets up the next cycle. False if that would be of no use.
  bool go_on(const Cycle<Number> &from, unsigned &since_progress, const double least_error,
             const double tolerance) {
    const bool is_stuck = has_stalled(since_progress, least_error) ||
                          (from.cause().is_layer && since_progress >= layer_patience);
    if (!is_stuck && improve(from, tolerance))
      return true;
    if (!from.cause().is_layer || least_error < usual_floor || layer_strength >= strongest_layer)
      return false;
    plan = from.unchanged();
    layer_strength *= layer_growth;
    since_progress = 0;
    return true;
  }

  /// Refines the mesh and the nodes. False if that would be of no use.
  bool improve(const Cycle<Number> &from, const double tolerance) {
    const std::vector<CellPlan> changes =
        plan_refinement(dim, from.cells, std::max(0.5 * tolerance / from.goal(), boldest_cycle));
    bool splits = false, raises = false;
    plan.clear();
    for (std::size_t i = 0; i < changes.size(); ++i) {
      plan[from.keys[i]] = changes[i];
      splits |= changes[i].split;
      raises |= changes[i].p != from.cells[i].p;
    }
    const LeafMesh &mesh = from.mesh();
    if (splits || (raises && mesh.communicator.size() > 1 && !mesh.has_simplices))
      refine(triangulation, plan);
    return splits || raises;
  }

  /// Makes the mesh that of `best` again, so that its cells can be used.
  void return_to(Cycle<Number> &best) {
    if (!best.mesh().user_mesh->has_changed())
      return;
    plan = best.unchanged();
    raised = 0;
    layer_strength = best.layer_strength;
    if (restore(triangulation, plan))
      try {
        best = solve();
      } catch (const TooLarge &) { // Memory has gone elsewhere since. The old values still serve.
        return;
      }
  }

  dealii::Triangulation<dim> &triangulation;
  const Operator<dim, Number> &op;
  const std::vector<Load<dim, Number>> &loads;
  const Settings<dim> &settings;
  const OutputList<Number> outputs;
  double layer_strength = 1;
  Plan plan;           ///< Empty in the first cycle.
  unsigned raised = 0; ///< The nodes that each cell gets beyond the plan.
  Statistics spent;
};

} // namespace

template <int dim, typename Number>
std::vector<AdaptiveResult<dim, Number>>
solve_adaptively(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const std::vector<Load<dim, Number>> &loads, const Adaptivity &adaptivity,
                 const Settings<dim> &settings, const Outputs<dim, Number> &outputs) {
  if (loads.empty())
    fail("Adaptivity needs a load.");
  if (!(adaptivity.tolerance > 0))
    fail("The adaptive tolerance must be positive, not ", adaptivity.tolerance, '.');
  if (adaptivity.max_cycles == 0)
    fail("Adaptivity needs at least one cycle.");
  return AdaptiveLoop<dim, Number>(triangulation, op, loads, settings, outputs).run(adaptivity);
}

template <int dim, typename Number>
AdaptiveResult<dim, Number>
solve_adaptively(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Load<dim, Number> &load, const Adaptivity &adaptivity,
                 const Settings<dim> &settings) {
  return solve_adaptively(triangulation, op, std::vector{load}, adaptivity, settings, {}).front();
}

#define INSTANTIATE(dim, Number)                                                                   \
  template AdaptiveResult<dim, Number> solve_adaptively(                                           \
      dealii::Triangulation<dim> &, const Operator<dim, Number> &, const Load<dim, Number> &,      \
      const Adaptivity &, const Settings<dim> &);                                                  \
  template std::vector<AdaptiveResult<dim, Number>> solve_adaptively(                              \
      dealii::Triangulation<dim> &, const Operator<dim, Number> &,                                 \
      const std::vector<Load<dim, Number>> &, const Adaptivity &, const Settings<dim> &,           \
      const Outputs<dim, Number> &);
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
