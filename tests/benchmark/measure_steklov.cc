#include "measure.h"
#include "problems.h"
#include "settings.h"

#include "stationary/problem_solver.h"
#include "support/resources.h"

#include <deal.II/distributed/tria.h>

namespace steklov::benchmark {
namespace {

using namespace internal;

template <int dim, typename Number>
Figures figures_of_build(const Solver<dim, Number> &solver, const double seconds,
                         const Communicator &world) {
  const Statistics &statistics = solver.statistics();
  const FactorReport factors = solver.plain().linear->report().factors;
  const LeafWork work = solver.plain().linear->report().leaf_work;
  Figures figures = {{"nodes", statistics.n_nodes},
                     {"unknowns", statistics.n_interface_unknowns},
                     {"setup", seconds - statistics.leaf_seconds - statistics.factor_seconds},
                     {"leaves", statistics.leaf_seconds},
                     {"factor", statistics.factor_seconds},
                     {"total", seconds},
                     {"separable", world.sum(double(work.n_separable))},
                     {"iterative", world.sum(double(work.n_iterative))},
                     {"dense", world.sum(double(work.n_dense))},
                     {"warnings", solver.warnings().size()},
                     {"wrapped", factors.through_wrapper},
                     {"factor_flops", factors.flops},
                     {"factor_entries", factors.entries},
                     {"factor_bytes", factors.bytes}};
  // A lone leaf has no map: its work falls in the other stages.
  if (statistics.n_interface_unknowns > 0)
    figures["leaf_flops"] = world.sum(work.flops);
  return figures;
}

template <int dim, typename Number>
void measure_further_solves(const Solver<dim, Number> &solver, const Problem<dim, Number> &problem,
                            const Options &options, const Communicator &world, Figures &figures) {
  const unsigned n_loads = options.count("loads");
  const unsigned batch = options.is("calls", "one") ? n_loads - 1 : 1;
  double seconds = 0;
  for (unsigned first = 1; first < n_loads; first += batch) {
    std::vector<Load<dim, Number>> loads;
    for (unsigned i = first; i < first + batch; ++i)
      loads.push_back(problem.data(i).load);
    Stopwatch watch;
    const std::vector<Solution<dim, Number>> solutions = solver.solve(loads);
    seconds += world.max(watch.lap());
    if (const auto exact = problem.data(first + batch - 1).exact)
      figures["further_error"] =
          std::max(figures["further_error"], solutions.back().relative_error(*exact));
    figures["further"] = seconds / (n_loads - 1);
  }
  figures["all"] = figures["total"] + seconds;
}

template <int dim, typename Number>
Figures measure(const Problem<dim, Number> &problem, const Options &options) {
  const Communicator world(MPI_COMM_WORLD);
  const Tuning tuning = tuning_from(options);
  Settings<dim> settings = settings_from<dim>(options);
  settings.tuning = &tuning;
  settings.map = problem.map;

  Stopwatch watch;
  const std::unique_ptr<dealii::Triangulation<dim>> mesh =
      world.size() == 1
          ? std::make_unique<dealii::Triangulation<dim>>()
          : std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(world.get());
  problem.make_mesh(*mesh);
  const Solver<dim, Number> solver(*mesh, problem.op, settings);
  Figures figures = figures_of_build(
      solver, world.max(watch.lap()) - solver.statistics().estimate_seconds, world);
  if (tuning.interface.analysis_only)
    return figures;

  const auto [load, exact] = problem.data(0);
  watch.lap();
  const Solution<dim, Number> u = solver.solve(load.source, load.boundary);
  figures["solve"] = world.max(watch.lap()) - u.report().estimate_seconds;
  if (const auto estimate = u.report().estimated_error)
    figures.insert(
        {{"estimate", *estimate},
         {"estimating", solver.statistics().estimate_seconds + u.report().estimate_seconds}});
  figures["total"] += figures["solve"];
  figures["peak"] = world.max(peak_memory());
  if (u.report().method != Method::direct)
    figures.insert({{"coarse", u.report().coarse_nodes}, {"steps", u.report().iterations}});
  if (exact)
    figures["error"] = u.relative_error(*exact);
  measure_further_solves(solver, problem, options, world, figures);
  return figures;
}

template <int dim>
Figures measure_in(const Options &options) {
  if (options.is("case", "layer"))
    return measure(layer_problem<dim>(options), options);
  if (is_round(options))
    return measure(round_problem<dim>(options), options);
  return measure(box_problem<dim>(options), options);
}

} // namespace

Figures measure_steklov(const Options &options) {
  return options.is("dim", "2") ? measure_in<2>(options) : measure_in<3>(options);
}

} // namespace steklov::benchmark
