#include "cases.h"
#include "measure.h"

#include <steklov/base/resources.h>
#include <steklov/solver/discretization.h>
#include <steklov/solver/tuning.h>

#include <deal.II/distributed/tria.h>

namespace steklov::benchmark {
namespace {

using namespace internal;

Tuning tuning_from(const Options &options) {
  Tuning tuning;
  if (!options.is("leaves", "auto"))
    tuning.leaf_method = options.is("leaves", "dense") ? LeafMethod::dense : LeafMethod::iterative;
  if (!options.is("precision", "auto"))
    tuning.interface.single_precision = options.is("precision", "single");
  tuning.interface.low_rank_tolerance = options.number("low-rank");
  tuning.interface.use_symmetry = options.is("symmetry", "yes");
  tuning.interface.analysis_only = options.is("stop", "analysis");
  return tuning;
}

/// New data for the same operator, with a source everywhere: the solution is the boundary field, a
/// plane wave whose direction depends on `number`.
template <int dim>
Load<dim> plane_wave(const Case<dim> &problem, const unsigned number) {
  const double angle = 0.4 + number;
  const dealii::Tensor<1, dim> w =
      (1 + problem.k / 2) * problem.point(std::cos(angle), std::sin(angle), 0.5);
  const auto u = [w](const dealii::Point<dim> &x) { return std::sin(w * x); };
  return {[=](const dealii::Point<dim> &x) { return (w * w + problem.reaction(x)) * u(x); }, u};
}

template <int dim>
void measure_further_solves(const Solver<dim> &solver, const Case<dim> &problem,
                            const unsigned n_loads, const Communicator &world, Figures &figures) {
  std::vector<Load<dim>> loads;
  for (unsigned i = 0; i < n_loads; ++i)
    loads.push_back(plane_wave(problem, i));
  const auto check = [&](const Solution<dim> &u, const Load<dim> &load) {
    figures["further_error"] =
        std::max(figures["further_error"], u.relative_error(load.boundary.on(0)));
  };

  for (const Load<dim> &load : loads) {
    Stopwatch watch;
    const Solution<dim> u = solver.solve(load.source, load.boundary);
    figures["singly"] += world.max(watch.lap());
    check(u, load);
  }
  figures["further"] = figures["singly"] / n_loads;
  if (n_loads == 1)
    return;

  Stopwatch watch;
  const std::vector<Solution<dim>> solutions = solver.solve(loads);
  figures["at_once"] = world.max(watch.lap());
  for (unsigned i = 0; i < n_loads; ++i)
    check(solutions[i], loads[i]);
}

template <int dim>
Figures measure_in(const Options &options) {
  using Point = dealii::Point<dim>;
  const Communicator world(MPI_COMM_WORLD);
  const Case<dim> problem(options);
  const Tuning tuning = tuning_from(options);

  Settings<dim> settings(options.count("p"), options.is("family", "legendre")
                                                 ? NodeFamily::legendre
                                                 : NodeFamily::chebyshev);
  settings.device = options.is("device", "cuda") ? Device::cuda : Device::cpu;
  settings.memory_gb = options.number("memory");
  settings.tuning = &tuning;
  settings.warning = [](const std::string &) {}; // The table only marks them.
  if (problem.curved)
    settings.map = problem.bend;

  Operator<dim> op;
  op.reaction = problem.reaction(Point());
  if (!problem.has_constant_reaction())
    op.reaction = [&](const Point &x) { return problem.reaction(x); };
  Field<dim> source;
  if (problem.has_source())
    source = [&](const Point &x) { return problem.source(x); };
  const Field<dim> exact = [&](const Point &x) { return problem.solution(x); };

  Stopwatch watch;
  const std::unique_ptr<dealii::Triangulation<dim>> mesh =
      world.size() == 1
          ? std::make_unique<dealii::Triangulation<dim>>()
          : std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(world.get());
  problem.make_mesh(*mesh);
  const Solver<dim> solver(*mesh, op, settings);
  const double build_seconds = world.max(watch.lap());

  const Statistics &statistics = solver.statistics();
  const FactorReport &factors = solver.discretization().factor_report();
  const LeafWork work = solver.discretization().leaf_work();
  Figures figures = {{"nodes", statistics.n_nodes},
                     {"unknowns", statistics.n_interface_unknowns},
                     {"setup", build_seconds - statistics.leaf_seconds - statistics.factor_seconds},
                     {"leaves", statistics.leaf_seconds},
                     {"factor", statistics.factor_seconds},
                     {"total", build_seconds},
                     {"separable", world.sum(double(work.n_separable))},
                     {"iterative", world.sum(double(work.n_iterative))},
                     {"dense", world.sum(double(work.n_dense))},
                     {"warnings", solver.warnings().size()},
                     {"factor_flops", factors.flops},
                     {"factor_entries", factors.entries},
                     {"factor_bytes", factors.bytes}};
  // A lone leaf has no map: its work falls in the other stages.
  if (statistics.n_interface_unknowns > 0)
    figures["leaf_flops"] = world.sum(work.flops);
  if (tuning.interface.analysis_only)
    return figures;

  watch.lap();
  const Solution<dim> u = solver.solve(source, exact);
  figures["solve"] = world.max(watch.lap());
  figures["total"] += figures["solve"];
  figures["peak"] = world.max(peak_memory());
  if (!problem.gravity)
    figures["error"] = u.relative_error(exact);
  if (options.is("stop", "never"))
    measure_further_solves(solver, problem, options.count("loads"), world, figures);
  return figures;
}

} // namespace

Figures measure_steklov(const Options &options) {
  return options.is("dim", "2") ? measure_in<2>(options) : measure_in<3>(options);
}

} // namespace steklov::benchmark
