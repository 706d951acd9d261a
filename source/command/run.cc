#include "command/run.h"

#include "command/input/fields.h"
#include "command/output/series.h"

#include "base/resources.h"
#include "base/threads.h"
#include "solution/solution_data.h"
#include "solver/tuning.h"

#include <steklov/adaptivity.h>
#include <steklov/time_stepper.h>

namespace steklov::command {
namespace {

template <int dim, typename Number>
class Run {
public:
  Run(Case given, const Communicator &communicator, Console &messages)
      : problem(std::move(given)), world(communicator), console(messages) {
    tuning.warns_of_steps = false; // A rough start may be forgotten by the end.
  }

  Report execute(std::optional<MeshSource> file) {
    const Mesh<dim> mesh = make_mesh<dim>(problem, std::move(file), world);
    inner_boundaries = mesh.inner_boundaries;
    if (world.rank() == 0)
      for (const std::string &warning : mesh.warnings)
        console.warn(warning);
    op = Make::make_operator(problem, mesh.bounds);
    load = Make::make_load(problem);
    report.seconds.setup = clock.lap();

    if (problem.n_steps > 0)
      step_in_time(*mesh.triangulation);
    else {
      const Solution<dim, Number> solution =
          problem.tolerance > 0 ? adapt(*mesh.triangulation) : solve(*mesh.triangulation);
      measure(solution);
      if (!problem.output.empty()) {
        console.progress("output", 0);
        report.output = write(solution, problem.output.string());
      }
      report.seconds.output += clock.lap();
    }

    report.n_ranks = world.size();
    report.n_threads = n_threads();
    report.peak_bytes = world.max(peak_memory());
    report.warnings = console.warnings();
    return report;
  }

private:
  using Make = Fields<dim, Number>;

  Settings<dim> settings() const {
    Settings<dim> result(problem.nodes, problem.family);
    if (!problem.mesh.map.empty())
      result.map = [map = problem.mesh.map](const dealii::Point<dim> &x) {
        return apply_map(map, x);
      };
    result.inner_boundaries = inner_boundaries;
    result.method = problem.method;
    result.estimate = problem.estimate ? Estimate::always : Estimate::never;
    result.tuning = &tuning;
    result.device = problem.device;
    result.memory_gb = problem.memory_gb;
    result.progress = [this](const std::string &stage, const double done) {
      console.progress(stage, done);
    };
    result.warning = [this](const std::string &message) { console.warn(message); };
    return result;
  }

  /// Takes the sizes and times of a build. The rest of the time since the last lap goes to `other`,
  /// so that the stages add up to the time that has passed.
  void record(const Statistics &statistics, double &other) {
    report.n_leaves = statistics.n_leaves;
    report.n_nodes = statistics.n_nodes;
    report.n_interface_unknowns = statistics.n_interface_unknowns;
    report.family = statistics.family;
    report.device = statistics.device;
    report.seconds.setup += statistics.setup_seconds;
    report.seconds.leaves = statistics.leaf_seconds;
    report.seconds.factor = statistics.factor_seconds;
    report.seconds.estimate = statistics.estimate_seconds;
    other += std::max(0., clock.lap() - statistics.setup_seconds - statistics.leaf_seconds -
                              statistics.factor_seconds - statistics.estimate_seconds);
  }

  /// Shares the time since the last lap between a solve and its estimate.
  void record(const SolveReport &solved) {
    report.seconds.estimate += solved.estimate_seconds;
    report.seconds.solve += std::max(0., clock.lap() - solved.estimate_seconds);
  }

  Solution<dim, Number> solve(const dealii::Triangulation<dim> &triangulation) {
    const Solver<dim, Number> solver(triangulation, op, settings());
    record(solver.statistics(), report.seconds.setup);
    console.progress("solve", 0);
    Solution<dim, Number> solution = solver.solve(load.source, load.boundary, load.flux);
    record(solution.report());
    return solution;
  }

  Solution<dim, Number> adapt(dealii::Triangulation<dim> &triangulation) {
    const AdaptiveResult<dim, Number> result = solve_adaptively(
        triangulation, op, load, {problem.tolerance, problem.max_cycles}, settings());
    record(result.statistics, report.seconds.solve);
    report.adaptive = {result.converged, result.estimated_error, result.n_cycles};
    return result.solution;
  }

  void step_in_time(const dealii::Triangulation<dim> &triangulation) {
    const unsigned n_steps = problem.n_steps, interval = problem.output_interval;
    TimeStepper<dim, Number> stepper(
        triangulation, op, Make::scalar(problem.initial_value), problem.end_time / n_steps,
        problem.fourth_order ? TimeScheme::sdirk4 : TimeScheme::crank_nicolson, settings());
    record(stepper.statistics(), report.seconds.setup);

    Series series(problem);
    const auto save = [&](const Solution<dim, Number> &solution, const unsigned step) {
      if (problem.output.empty())
        return;
      const std::string file = write(solution, series.file_of(step));
      world.together([&] {
        if (world.rank() == 0)
          series.add(problem.end_time * step / n_steps, file);
      });
      report.output = series.index();
    };

    const Solution<dim, Number> initial = stepper.solution();
    for (unsigned step = 1; step <= n_steps; ++step) {
      console.progress(concat("time step ", step, " of ", n_steps), (step - 1.) / n_steps);
      stepper.advance(load.source, load.boundary, load.flux);
      record(stepper.solution().report());
      // Nothing is written until one step has put every formula to the test.
      if (step == 1 || step == n_steps)
        measure(stepper.solution());
      if (step == 1)
        save(initial, 0);
      if (step == n_steps || (interval > 0 && step % interval == 0))
        save(stepper.solution(), step);
      report.seconds.output += clock.lap();
    }
    if (const std::string doubt = stepper.solution().data().doubt;
        !doubt.empty() && world.rank() == 0)
      console.warn(doubt);
  }

  void measure(const Solution<dim, Number> &solution) {
    console.progress("error and probes", 0);
    report.solve = solution.report();
    if (!problem.exact.real.empty())
      report.error = solution.relative_error(Make::scalar(problem.exact));
    report.probes.clear();
    for (const Probe &probe : problem.probes)
      try {
        report.probes.emplace_back(solution.value(to_point<dim>(probe.point)));
      } catch (const Error &error) { // It must not cost the other results.
        report.probes.emplace_back();
        if (report.failure.empty())
          report.failure = concat(probe.source.where, ": ", error.what());
      }
  }

  std::string write(const Solution<dim, Number> &solution, const std::string &path) const {
    return solution.write_vtu(path, {"u", problem.curved_output, problem.subdivisions});
  }

  Case problem;
  const Communicator &world;
  Console &console;
  Tuning tuning;
  Stopwatch clock;
  std::map<unsigned, unsigned> inner_boundaries;
  Operator<dim, Number> op;
  Load<dim, Number> load;
  Report report;
};

template <int dim>
Report run_in(Case problem, std::optional<MeshSource> file, const Communicator &world,
              Console &console) {
  if (problem.is_complex)
    return Run<dim, Complex>(std::move(problem), world, console).execute(std::move(file));
  return Run<dim, double>(std::move(problem), world, console).execute(std::move(file));
}

} // namespace

Report run(Case problem, std::optional<MeshSource> file, const Communicator &world,
           Console &console) {
  world.together([&] { check_output(problem, world.size()); });
  return (problem.dim == 2 ? run_in<2> : run_in<3>)(std::move(problem), std::move(file), world,
                                                    console);
}

} // namespace steklov::command
