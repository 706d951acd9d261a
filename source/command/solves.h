#pragma once

#include "command/input/fields.h"
#include "command/output/console.h"
#include "command/output/field_files.h"

#include "support/resources.h"

#include <steklov/adaptivity.h>
#include <steklov/eigenmodes.h>
#include <steklov/time_stepper.h>

#include <iomanip>

namespace steklov::command {

/// Solves cases on one mesh, and adds their sizes and times to a report.
template <int dim, typename Number>
class Solves {
public:
  using Take = std::function<void(Result)>;

  /// Makes the mesh of the `first` case. `open_file` gives its mesh file, if it has one.
  Solves(Case first, const std::function<std::optional<MeshSource>()> &open_file,
         const Communicator &world, Console &console, Report &report, Stopwatch &clock)
      : problem(std::move(first)), world(world), console(console), report(report), clock(clock) {
    const auto progress = [&console](const double done) { console.progress("curves", done); };
    mesh = make_mesh<dim>(problem, open_file(), world, progress);
    if (is_better_cut()) {
      problem.mesh.simplices = Simplices::cut;
      mesh = make_mesh<dim>(problem, open_file(), world, progress);
    }
    for (const std::string &warning : mesh.file.warnings)
      warn(warning);
    const double seconds = clock.lap();
    report.seconds.setup += seconds;
    report.seconds.mesh += seconds;
  }

  /// Whether a case can be solved on this mesh, as it stands.
  bool has_mesh_of(const Case &other) const {
    return other.mesh_signature == problem.mesh_signature && other.mesh.open_box.empty() &&
           problem.tolerance == 0;
  }

  /// Gives `take` a result for each load, and before the last time step's one for each earlier step
  /// if there is a table. `stage` starts the progress line. Unless another case
  /// follows, the solver is freed as early as it can be, to make room for the output.
  void run(Case given, const std::string &stage, const Take &take, const bool another_follows) {
    take_on(std::move(given));
    label = stage;
    keeps_solver = another_follows;
    n_warned = 0;
    held_warnings.reset();
    measured_loads.clear();
    const std::vector<Load<dim, Number>> loads = Make::make_loads(problem);
    make_room_for_output();
    outputs = Make::make_outputs(problem, mesh.file.boundaries);
    report.seconds.setup += clock.lap();
    if (problem.n_modes > 0)
      take(find_modes());
    else if (problem.is_transient)
      step_in_time(loads[0], take);
    else if (problem.sends_modes)
      take(send_modes(loads[0]));
    else if (problem.tolerance > 0)
      adapt(loads, take);
    else {
      build(loads.size());
      solve(loads, take);
    }
  }

  /// Gives `take` the results for a value of a sweep with a tolerance. `results` are those of its
  /// solve, if it has had one.
  void pass_on(const std::vector<Measurements<Number>> &loads, std::vector<Result> results,
               const Take &take) {
    const bool is_interpolated = results.empty();
    if (problem.sends_modes && !is_interpolated)
      results = std::vector(results[0].modes);
    results.resize(loads.size());
    for (std::size_t k = 0; k < loads.size(); ++k) {
      read(loads[k], results[k]);
      warn_of(loads[k].warnings, {});
    }
    for (Result &result : problem.sends_modes ? std::vector{of_modes(results)} : results) {
      result.is_interpolated = is_interpolated;
      take(std::move(result));
    }
  }

  /// In a sweep with a tolerance, the measurements of the last run's loads.
  std::vector<Measurements<Number>> measured_loads;

  /// What --dry-run prints. Its `bytes` include the output's, and a refusal may be the output's.
  Prediction predict_run(Case given) {
    take_on(std::move(given));
    Prediction result = predicted();
    try {
      result.bytes = std::max(result.bytes, make_room_for_output(result));
    } catch (const TooLarge &error) {
      result.refusal = result.refusal.empty() ? error.what() : result.refusal;
    }
    return result;
  }

private:
  using Make = Fields<dim, Number>;

  /// Whether simplices that were left whole by default have a dominant flow, or have open waves
  /// that are too many for any factors.
  bool is_better_cut() {
    constexpr double bytes_an_entry = 2000; // With this much for each entry of its maps, all fits.
    const double entries = double(mesh.triangulation->n_global_active_cells()) / world.size() *
                           std::pow(problem.nodes, 2 * dim - 2);
    const bool may_not_fit = problem.is_complex && problem.method == Method::automatic &&
                             entries * bytes_an_entry > world.available_memory();
    if (!mesh.has_simplices() || problem.mesh.simplices == Simplices::whole ||
        (problem.convection.real.empty() && !may_not_fit))
      return false;
    op = Make::make_operator(problem, mesh.bounds);
    const Prediction whole = predicted();
    return whole.convection_dominates || (may_not_fit && !whole.refusal.empty());
  }

  void take_on(Case given) {
    if (!given.mesh.open_box.empty()) {
      given.nodes = problem.nodes;
      given.iteration_tolerance = problem.iteration_tolerance;
      given.layer = problem.layer;
      report.open_box = {mesh.cells_along_axes, given.nodes, given.layer->thickness,
                         given.layer->reflection};
    }
    if (given.estimate != problem.estimate)
      solver.reset();
    problem = std::move(given);
    problem.assign_boundaries(mesh.file, mesh.ids_on_axis);
    if (mesh.find_inner_boundaries(problem))
      solver.reset();
    op = Make::make_operator(problem, mesh.bounds);
    files.emplace(problem, world, [this](const std::string &message) { warn(message); });
  }

  /// The estimate of time steps or of eigenmodes repeats all the work with more nodes.
  Prediction predicted() {
    Settings<dim> own = settings();
    own.expected_loads = problem.n_modes > 0   ? 60 + 7 * problem.n_modes
                         : problem.n_steps > 0 ? problem.n_steps * (problem.fourth_order ? 5 : 1)
                                               : problem.waves.n_loads();
    Prediction result = predict(*mesh.triangulation, op, own);
    if (problem.estimate && problem.n_modes + problem.n_steps > 0) {
      const double growth = std::pow(1 + 2. / (problem.nodes - 2), 2 * dim - 2);
      result.estimate_bytes = growth * result.bytes;
      result.estimate_seconds = growth * result.seconds;
    }
    return result;
  }

  /// Throws TooLarge if the VTU file cannot be written after the solve, unless nobody has asked for
  /// that file: then it is left out. Returns the bytes that are needed while it is written.
  double make_room_for_output(std::optional<Prediction> known = {}) {
    constexpr double harmless_share = 0.05;
    try {
      const double available = world.available_memory();
      const double bytes = files->vtu_bytes(
          std::ceil(double(mesh.triangulation->n_global_active_cells()) / world.size()),
          mesh.has_simplices());
      if (!known && bytes < harmless_share * available)
        return bytes;
      if (!known)
        known = predicted();
      const bool solver_stays = keeps_solver || problem.is_transient || problem.has_many_loads();
      const double needed = bytes + (solver_stays ? known->bytes : known->solution_bytes);
      if (bytes > 0 && needed > available && known->refusal.empty())
        throw TooLarge(concat("The VTU file is too large for the memory: writing it needs about ",
                              std::setprecision(2), needed / 1e9, " GB, and ", available / 1e9,
                              " GB are available. Use fewer Output/Subdivisions, or Output/Grid."));
      return needed;
    } catch (const TooLarge &error) {
      if (problem.output_is_asked_for)
        throw;
      warn(concat(problem.output.string(), " is not written. ", error.what()));
      problem.output.clear();
      return 0;
    }
  }

  /// If the files of a finished solve cannot be written, the run fails only at its end, so that the
  /// numbers are delivered.
  void write_files(const std::function<void()> &write) {
    try {
      write();
    } catch (const Error &error) {
      if (report.failure.empty())
        report.failure = error.what();
    }
    report.seconds.output += clock.lap();
  }

  Settings<dim> settings() {
    Settings<dim> result(problem.nodes, problem.family);
    if (!problem.mesh.map.empty())
      result.map = [map = problem.mesh.map](const dealii::Point<dim> &x) {
        return apply_map(map, x);
      };
    result.inner_boundaries = mesh.inner_boundaries;
    result.inner_faces = mesh.inner_faces;
    result.axis = problem.axis;
    result.method = problem.method;
    result.tolerance = problem.iteration_tolerance;
    result.estimate = problem.estimate ? Estimate::always : Estimate::never;
    result.device = problem.device;
    result.memory_gb = problem.memory_gb;
    result.progress = [this](const std::string &stage, const double done) {
      console.progress(label + stage, done);
    };
    result.iteration_progress = [this](const IterationProgress &at) {
      console.progress(concat(label, "exchange step ", at.steps, ", residual ",
                              std::setprecision(1), std::scientific, at.residual,
                              at.seconds_left < 1e6
                                  ? concat(", about ", std::ceil(at.seconds_left), " s left")
                                  : ""),
                       0);
    };
    result.warning = [this](const std::string &message) {
      if (held_warnings)
        held_warnings->push_back(message);
      else
        console.warn(message);
    };
    return result;
  }

  void warn(const std::string &message) const {
    if (world.rank() == 0)
      console.warn(message);
  }

  /// Adds the sizes and times of a build to the report. The rest of the time since the last lap
  /// goes to `other`, so that the stages add up to the time that has passed.
  void record(const Statistics &statistics, double &other) {
    report.n_leaves = statistics.n_leaves;
    report.n_nodes = statistics.n_nodes;
    report.n_interface_unknowns = statistics.n_interface_unknowns;
    report.family = statistics.family;
    report.device = statistics.device;
    report.n_threads = statistics.n_threads;
    report.seconds.setup += statistics.setup_seconds;
    report.seconds.leaves += statistics.leaf_seconds;
    report.seconds.factor += statistics.factor_seconds;
    report.seconds.estimate += statistics.estimate_seconds;
    other += std::max(0., clock.lap() - statistics.setup_seconds - statistics.leaf_seconds -
                              statistics.factor_seconds - statistics.estimate_seconds);
  }

  /// Shares the time since the last lap between a solve and its estimate. Loads that are solved
  /// together take their time before the first one's lap, so the share of the solve may be
  /// negative.
  void record(const SolveReport &solved) {
    report.seconds.estimate += solved.estimate_seconds;
    report.seconds.solve += clock.lap() - solved.estimate_seconds;
  }

  void build(const std::size_t n_loads) {
    Settings<dim> own = settings();
    own.expected_loads = n_loads;
    if (n_loads > 1 && problem.estimate)
      own.estimate = Estimate::automatic;
    if (solver)
      solver->reinit(op);
    else
      solver.emplace(*mesh.triangulation, op, own);
    record(solver->statistics(), report.seconds.setup);
  }

  static Result of_modes(std::vector<Result> modes) {
    Result result;
    if (!modes.empty()) {
      result.solve = modes[0].solve;
      result.adaptive = modes[0].adaptive;
      result.port_modes = modes[0].port_modes;
      std::tie(result.output, result.grid_output) = std::tie(modes[0].output, modes[0].grid_output);
    }
    for (Result &mode : modes) {
      result.solve.estimated_error =
          std::max(result.solve.estimated_error, mode.solve.estimated_error);
      if (const auto own = std::exchange(mode.adaptive, {}))
        result.adaptive = {result.adaptive->converged && own->converged,
                           std::max(result.adaptive->estimated_error, own->estimated_error),
                           own->n_cycles};
      mode.port_modes.clear();
    }
    result.modes = std::move(modes);
    return result;
  }

  /// Solves for each port mode. `empty` is a load with no data.
  Result send_modes(const Load<dim, Number> &empty) {
    build(problem.ports.ids.size());
    std::vector loads(solver->port_modes().size(), empty);
    for (std::size_t k = 0; k < loads.size(); ++k)
      loads[k].port_mode = k;
    std::vector<Result> modes;
    const auto keep = [&](Result result) { modes.push_back(std::move(result)); };
    if (loads.empty())
      warn("No mode propagates at any port, so there are no S-parameters. Is the frequency under "
           "the cut-off? For Helmholtz, c is -k^2. Walls have u = 0 unless they are Neumann or "
           "Robin ones.");
    else if (problem.tolerance > 0) {
      solver.reset();
      adapt(loads, keep);
    } else
      solve(loads, keep);
    return of_modes(std::move(modes));
  }

  void solve(const std::vector<Load<dim, Number>> &loads, const Take &take) {
    const auto progress = [&](const std::size_t k) {
      console.progress(label + "solve", double(k) / double(loads.size()));
    };
    progress(0);
    if (loads.size() > 1 && problem.output.empty() && !problem.grid && problem.exact.real.empty())
      return solver->record(loads, outputs, [&](const std::size_t k, const auto &measured) {
        progress(k + 1);
        record(measured.report);
        Result result;
        read(measured, result);
        take(std::move(result));
      });

    constexpr std::size_t at_once = 8;
    for (std::size_t k = 0; k < loads.size(); progress(k)) {
      const auto solutions =
          solver->solve({loads.begin() + k, loads.begin() + std::min(k + at_once, loads.size())});
      if (loads.size() == 1 && !keeps_solver)
        solver.reset();
      for (const Solution<dim, Number> &solution : solutions) {
        record(solution.report());
        take(finish(solution, k++));
      }
    }
  }

  void adapt(const std::vector<Load<dim, Number>> &loads, const Take &take) {
    const auto all = solve_adaptively(*mesh.triangulation, op, loads,
                                      {problem.tolerance, problem.max_cycles}, settings(), outputs);
    record(all[0].statistics, report.seconds.solve);
    for (std::size_t k = 0; k < all.size(); ++k) {
      Result result = finish(all[k].solution, k);
      result.adaptive = {all[k].converged, all[k].estimated_error, all[k].n_cycles};
      take(std::move(result));
    }
  }

  Result find_modes() {
    const auto found = find_eigenmodes(
        *mesh.triangulation, op,
        {problem.n_modes, from_complex<Number>(problem.near), Make::scalar(problem.weight)},
        settings());
    record(found.statistics, report.seconds.solve);
    problem.exact = {};

    Result result;
    result.solve = found.modes[0].mode.report();
    result.solve.estimated_error.reset(); // That of the eigenvalues takes its place.
    std::vector<Solution<dim, Number>> modes;
    for (const auto &[value, error, mode] : found.modes) {
      result.eigenvalues.emplace_back(value);
      if (error)
        result.solve.estimated_error = std::max(result.eigenvalue_errors.emplace_back(*error),
                                                result.solve.estimated_error.value_or(0));
      modes.push_back(mode);
      warn_of(measure(mode, result.modes.emplace_back()), concat("In mode ", modes.size() - 1));
      result.modes.back().solve.estimated_error = error;
    }
    write_files([&] { files->write(modes, result); });
    return result;
  }

  void step_in_time(const Load<dim, Number> &load, const Take &take) {
    Result result;
    const unsigned n_steps = problem.n_steps, interval = problem.output_interval;
    TimeStepper<dim, Number> stepper(
        *mesh.triangulation, op, Make::scalar(problem.initial_value), problem.time_step,
        problem.fourth_order ? TimeScheme::sdirk4 : TimeScheme::crank_nicolson, settings());
    record(stepper.statistics(), report.seconds.setup);

    Series series(problem);
    const auto save = [&](const Solution<dim, Number> &solution, const unsigned step) {
      files->write(solution, step, result);
      if (problem.output.empty())
        return;
      world.together([&] {
        if (world.rank() == 0)
          series.add(Labels(problem).time_at(step), result.output);
      });
      result.output = series.index();
    };

    const Solution<dim, Number> initial = stepper.solution();
    std::vector<std::string> doubts;
    const auto reach = [&](const Solution<dim, Number> &solution, const unsigned step) {
      if (step == n_steps || !problem.table.empty())
        doubts = measure(solution, result, step == n_steps);
      result.step = step;
      if (step == n_steps)
        return write_files([&] { save(solution, step); });
      if (step == 0 || (interval > 0 && step % interval == 0))
        save(solution, step);
      if (!problem.table.empty())
        take(result);
    };
    for (unsigned step = 1; step <= n_steps; ++step) {
      console.progress(concat(label, "time step ", step, " of ", n_steps), (step - 1.) / n_steps);
      advance(stepper, load);
      record(stepper.solution().report());
      if (step == 1) { // Nothing is written until one step has put every formula to the test.
        measure(stepper.solution(), result);
        reach(initial, 0);
      }
      reach(stepper.solution(), step);
      report.seconds.output += clock.lap();
    }
    if (n_steps == 0)
      reach(initial, 0);
    if (const std::string doubt = stepper.solution().report().warning; !doubt.empty())
      warn(doubt);
    warn_of(doubts, {});
    take(std::move(result));
  }

  /// The error from a rough initial value may have decayed by the last step. So the warning that a
  /// state is inaccurate is held back, and only the last state's is given.
  void advance(TimeStepper<dim, Number> &stepper, const Load<dim, Number> &load) {
    held_warnings.emplace();
    stepper.advance(load);
    const std::vector<std::string> held = std::exchange(held_warnings, {}).value();
    for (const std::string &message : held)
      if (message != stepper.solution().report().warning)
        warn(message);
  }

  /// A probe outside the domain makes the run fail only at its end, so the other results are kept.
  void read(const Measurements<Number> &measured, Result &result) {
    result.solve = measured.report;
    result.fluxes.assign(measured.fluxes.begin(), measured.fluxes.end());
    result.integrals.assign(measured.integrals.begin(), measured.integrals.end());
    result.far_field = measured.far_field;
    result.means.assign(measured.means.begin(), measured.means.end());
    result.port_modes = measured.port_modes;
    result.leaving = measured.leaving;
    result.errors = {measured.probe_errors,    measured.far_field_errors, measured.flux_errors,
                     measured.integral_errors, measured.mean_errors,      measured.leaving_errors};
    if (!measured.fingerprint.empty())
      measured_loads.push_back(measured);
    result.probes.clear();
    for (const auto &[value, state, doubt] : measured.probes) {
      const bool has_value = state != PointState::at_source && state != PointState::outside;
      result.probes.push_back(has_value ? std::optional<Complex>(value) : std::nullopt);
      if (state == PointState::outside && report.failure.empty())
        report.failure = concat(problem.probes.source.where, ": ", doubt);
      else if (state != PointState::outside && !doubt.empty() && told.insert(state).second)
        warn(doubt);
    }
  }

  /// Returns the warnings about the outputs.
  std::vector<std::string> measure(const Solution<dim, Number> &solution, Result &result,
                                   const bool with_exact = true) {
    if (with_exact && !problem.exact.real.empty())
      result.error = solution.relative_error(Make::scalar(problem.exact));
    const Measurements<Number> measured = solution.measure(outputs);
    read(measured, result);
    return measured.warnings;
  }

  /// Of a run's many solutions, only the first few with warnings pass them on. `which` names the
  /// solution, if there are several.
  void warn_of(const std::vector<std::string> &messages, const std::string &which) {
    constexpr unsigned most_warned = 3;
    if (!messages.empty() && n_warned++ == most_warned)
      warn("More solutions have inaccurate outputs. See each one's errors.");
    for (std::size_t k = 0; k < messages.size() && n_warned <= most_warned; ++k)
      warn(which.empty() ? messages[k] : concat(which, " (counted from 0): ", messages[k]));
  }

  /// Measures and writes the solution of load k.
  Result finish(const Solution<dim, Number> &solution, const std::size_t k) {
    const bool is_one_of_many = problem.has_many_loads();
    Result result;
    warn_of(measure(solution, result), is_one_of_many ? concat("In load ", k) : "");
    write_files(
        [&] { files->write(solution, is_one_of_many ? std::optional(k) : std::nullopt, result); });
    return result;
  }

  Case problem;
  Mesh<dim> mesh;
  const Communicator &world;
  Console &console;
  Report &report;
  Stopwatch &clock;
  std::string label;
  bool keeps_solver = false;
  std::optional<FieldFiles<dim, Number>> files;
  std::optional<std::vector<std::string>> held_warnings; ///< Set during a time step.
  Outputs<dim, Number> outputs;
  Operator<dim, Number> op;
  std::optional<Solver<dim, Number>> solver;
  std::set<PointState> told; ///< The states of probes that have had their warning.
  unsigned n_warned = 0;     ///< The solutions of this run that have had inaccurate outputs.
};

} // namespace steklov::command
