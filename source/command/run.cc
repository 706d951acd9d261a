#include "command/run.h"

#include "command/output/result_table.h"
#include "command/solves.h"

#include <steklov/sweep.h>
#include <steklov/touchstone.h>

#include <iomanip>

namespace steklov::command {
namespace {

/// A parameter file's runs: one, or one for each value of a sweep and each load.
class Runs {
public:
  Runs(Parameters given, const Communicator &world, Console &console)
      : parameters(std::move(given)), world(world), console(console),
        values(read_sweep(parameters)) {
    console.progress("mesh", 0);
    const Value &dimension = parameters["Dimension"];
    dim = dimension.empty() ? 3 : unsigned(dimension.whole(2, 3));
    if ((file = open_mesh(parameters))) {
      dim = dimension.empty() ? file->dimension() : dim;
      groups = file->groups();
    }
    world.together([&] {
      parameters.read_grids(dim);
      read_case();
      protect_inputs(*problem, parameters, world.size());
      check_output(*problem, world.size());
    });
  }

  void execute() {
    if (!problem->table.empty() && world.rank() == 0)
      table.emplace(*problem, parameters);
    try {
      solve_all();
      write_s_parameters();
      sum_up();
    } catch (const std::exception &) {
      withdraw_table();
      throw;
    }
    if (!report.failure.empty())
      withdraw_table();
    report.warnings = console.warnings();
  }

  /// Makes the mesh, and predicts the rest.
  void predict() {
    if (problem->is_complex)
      dim == 2 ? predict_all<2, Complex>() : predict_all<3, Complex>();
    else
      dim == 2 ? predict_all<2, double>() : predict_all<3, double>();
    report.failure = report.prediction->refusal;
    report.n_ranks = world.size();
    report.peak_bytes = world.max(peak_memory());
    report.warnings = console.warnings();
  }

  std::optional<Case> problem;
  Report report;

private:
  void solve_all() {
    try {
      if (!problem->is_complex)
        dim == 2 ? run_all<2, double>() : run_all<3, double>();
    } catch (const NeedsComplexNumbers &) {
      problem->is_complex = true;
      report.runs.clear();
      if (table)
        table->restart_as_complex();
    }
    if (problem->is_complex)
      dim == 2 ? run_all<2, Complex>() : run_all<3, Complex>();
  }

  void withdraw_table() {
    try {
      if (const std::string remark = table ? table->withdraw() : ""; !remark.empty())
        console.warn(remark);
    } catch (const std::exception &error) { // The run's own failure is the one to end with.
      console.warn(error.what());
    }
  }

  /// If the table cannot be written, the run fails only at its end, so that the numbers are
  /// delivered.
  void add_to_table(const Result &result) {
    try {
      world.together([&] {
        if (table && !table_has_failed)
          table->add(report.runs.size(), result);
      });
    } catch (const Error &error) {
      table_has_failed = true;
      report.failure = report.failure.empty() ? error.what() : report.failure;
    }
    report.seconds.output += clock.lap();
  }

  std::optional<MeshSource> open_mesh(const Parameters &own) const {
    if (own["Mesh/File"].empty())
      return {};
    return MeshSource(own.input_file("Mesh/File"), own["Mesh/Size"].not_negative(), world.get());
  }

  /// A function that gives the mesh file that is open already, and later opens it anew.
  std::function<std::optional<MeshSource>()> opener(const Parameters &keys) {
    return [this, &keys] { return file ? std::exchange(file, {}) : open_mesh(keys); };
  }

  /// The swept constant's own value is never used, so it need not be valid.
  void read_case() {
    constexpr std::size_t most_tries = 100;
    const std::string &name = parameters["Sweep/Constant"].text;
    for (std::size_t k = 0; !problem; ++k)
      try {
        problem.emplace(k == 0 ? parameters : parameters.with(name, values[k - 1]), dim, groups);
      } catch (const Error &) {
        if (k == std::min(values.size(), most_tries))
          throw;
      }
  }

  /// Returns a function that labels a result of this case, and adds it to the table. Unless
  /// more time steps follow, it also goes into the report.
  std::function<void(Result)> adder(const Case &own, const std::optional<double> constant) {
    return [this, &waves = own.waves, constant,
            labels = std::make_shared<const Labels>(own)](Result result) {
      const std::size_t k = report.runs.size() % waves.n_loads();
      result.labels = labels;
      result.constant = constant;
      if (waves.are_separate)
        result.position = waves.positions[*(result.source = k % waves.n_groups())];
      if (waves.directions.size() > 1)
        result.direction = waves.directions[k / waves.n_groups()];
      if (!problem->table.empty())
        add_to_table(result);
      if (result.step.value_or(labels->n_steps) == labels->n_steps)
        report.runs.push_back(std::move(result));
    };
  }

  template <int dim, typename Number>
  void predict_all() {
    std::optional<Case> own = problem;
    if (!values.empty()) // The largest value is as a rule the costliest, as a frequency is.
      case_for(std::max_element(values.begin(), values.end()) - values.begin(), own);
    Prediction &all = report.prediction.emplace(
        Solves<dim, Number>(*own, opener(parameters), world, console, report, clock)
            .predict_run(*own));
    for (double *seconds : {&all.seconds, &all.estimate_seconds})
      *seconds *= double(std::max<std::size_t>(values.size(), 1));
  }

  template <int dim, typename Number>
  void run_all() {
    std::optional<Solves<dim, Number>> solves;
    const auto make_mesh_for = [&](const Case &own, const Parameters &keys) {
      solves.emplace(own, opener(keys), world, console, report, clock);
    };
    if (values.empty()) {
      make_mesh_for(*problem, parameters);
      solves->run(*problem, "", adder(*problem, {}), false);
    }

    const std::string &name = parameters["Sweep/Constant"].text;
    if (values.size() > 1 && !parameters.is_swept() && world.rank() == 0)
      console.warn(concat("No key uses ", name, ", so all runs of the sweep are the same."));
    // Solves for value k. `take` gets the case, and each of its results.
    const auto solve = [&](const std::size_t k, const bool checks, const auto &take) {
      std::optional<Case> own;
      std::size_t n_taken = 0;
      try {
        const Parameters keys = case_for(k, own);
        own->estimate = own->estimate && checks;
        if (own->is_complex && !is_complex<Number>)
          throw NeedsComplexNumbers("This value makes the problem complex.");
        if (solves && !solves->has_mesh_of(*own))
          solves.reset();
        if (parameters.is_swept("Mesh/Size"))
          file.reset();
        console.set_circumstance(concat(name, " = ", values[k]));
        if (!solves)
          make_mesh_for(*own, keys);
        const auto count = [&](Result result) {
          n_taken += result.step.value_or(own->n_steps) == own->n_steps ? 1 : 0;
          take(*own, std::move(result));
        };
        solves->run(*own,
                    concat(name, " = ", values[k], " (", report.n_solves + 1, " of ",
                           own->sweep_tolerance > 0 ? "at most " : "", values.size(), "): "),
                    count, report.n_solves + 1 < values.size());
        console.set_circumstance({});
        ++report.n_solves;
        return true;
      } catch (const NeedsComplexNumbers &) {
        throw;
      } catch (const Error &error) {
        console.set_circumstance({});
        Result failed;
        failed.failure = error.what();
        for (; n_taken < problem->waves.n_loads(); ++n_taken)
          take(own ? *own : *problem, failed);
        if (world.rank() == 0)
          console.warn(concat("The run with ", name, " = ", values[k], " failed. ", error.what()));
        return false;
      }
    };
    report.n_solves = 0;
    if (problem->sweep_tolerance > 0 && !values.empty())
      return interpolate(solves, solve);
    for (std::size_t k = 0; k < values.size(); ++k)
      solve(k, true,
            [&](const Case &own, Result result) { adder(own, values[k])(std::move(result)); });
  }

  /// A sweep with a tolerance. Its values are solved out of order, so all results come at its end.
  template <int dim, typename Number, typename Solve>
  void interpolate(std::optional<Solves<dim, Number>> &solves, const Solve &solve) {
    std::map<double, std::vector<Result>> solved;
    std::set<std::pair<std::size_t, std::size_t>> sizes;
    const auto measure = [&](const std::size_t k, const bool checks) {
      solved[values[k]].clear();
      if (!solve(k, checks, [&](const Case &, Result result) {
            solved[values[k]].push_back(std::move(result));
          }))
        return std::vector<Measurements<Number>>();
      sizes.emplace(report.n_leaves, report.n_nodes);
      if (sizes.size() > 1)
        parameters["Sweep/Tolerance"].reject("it needs the same cells and nodes for all values.");
      return solves->measured_loads;
    };
    const auto points = interpolate_sweep<Number>(values, problem->sweep_tolerance, measure);
    for (std::size_t k = 0; k < values.size() && !solves; ++k) // The last value's mesh has failed.
      if (points[k].is_solved && !points[k].loads.empty())
        measure(k, false);
    report.seconds.solve += clock.lap();
    report.n_solves = solved.size();
    for (std::size_t k = 0; k < values.size(); ++k) {
      std::optional<Case> own;
      try {
        case_for(k, own);
      } catch (const Error &) {
        if (!points[k].is_solved) // Otherwise its result has the failure.
          throw;
      }
      const auto add = adder(own ? *own : *problem, values[k]);
      console.set_circumstance(concat(parameters["Sweep/Constant"].text, " = ", values[k]));
      if (const std::vector<Result> &results = solved[values[k]]; points[k].loads.empty())
        std::for_each(results.begin(), results.end(), add);
      else
        solves->pass_on(points[k].loads, results, add);
    }
    console.set_circumstance({});
    if (world.rank() == 0 && report.n_solves < values.size() &&
        (!problem->output.empty() || problem->grid))
      console.warn(
          "Only the values that were solved have a file of the field. For all of them, set "
          "Sweep/Tolerance to 0.");
  }

  /// If the file cannot be written, the run fails only at its end, so that the numbers are
  /// delivered.
  void write_s_parameters() {
    if (problem->touchstone.empty() || !report.failure.empty())
      return;
    std::vector<double> frequencies;
    std::vector<std::vector<Measurements<Complex>>> all;
    for (const Result &run : report.runs)
      if (run.failure.empty()) {
        frequencies.push_back(*run.constant);
        all.emplace_back(run.modes.size());
        for (std::size_t k = 0; k < run.modes.size(); ++k)
          std::tie(all.back()[k].port_modes, all.back()[k].leaving) =
              std::tie(run.port_modes, run.modes[k].leaving);
      }
    try {
      world.together([&] {
        if (world.rank() == 0 && !all.empty())
          report.touchstone = write_touchstone(problem->touchstone.string(), frequencies, all);
      });
    } catch (const Error &error) {
      report.failure = error.what();
    }
  }

  /// Sets `own` to the case for value k of the sweep, and returns that case's parameters.
  Parameters case_for(const std::size_t k, std::optional<Case> &own) const {
    Parameters keys = parameters.with(parameters["Sweep/Constant"].text, values[k]);
    world.together([&] {
      keys.read_grids(dim);
      protect_inputs(own.emplace(keys, dim, groups), keys, world.size());
    });
    if (!own->output.empty())
      own->output = Series(*own).file_of(unsigned(k));
    if (own->grid)
      own->grid->file = numbered(own->grid->file, k);
    return keys;
  }

  void sum_up() {
    const auto has_failed = [](const Result &run) { return !run.failure.empty(); };
    const auto first = std::find_if_not(report.runs.begin(), report.runs.end(), has_failed);
    if (first == report.runs.end())
      fail("No value of the sweep has a result. ", report.runs[0].failure);
    report.solve = first->solve;
    for (const Result &run : report.runs)
      report.solve.estimated_error =
          std::max(report.solve.estimated_error, run.solve.estimated_error);
    if (problem->waves.n_loads() > 1 && values.empty() && (report.adaptive = first->adaptive))
      for (const Result &run : report.runs) {
        report.adaptive->converged &= run.adaptive->converged;
        report.adaptive->estimated_error = *report.solve.estimated_error;
      }
    if (const double error = report.solve.estimated_error.value_or(0);
        world.rank() == 0 && !problem->mesh.open_box.empty() &&
        error > std::pow(10., 1 - problem->digits))
      console.warn(concat("The open box has missed its ", problem->digits,
                          " digits: the estimated error is ", std::setprecision(2), error,
                          ". Raise Discretization/Digits, or fit a mesh to the medium."));
    if (values.empty() && !problem->waves.are_separate && report.runs.size() == 1) {
      first->failure = report.failure;
      static_cast<Result &>(report) = *first;
      report.runs.clear();
    }
    report.swept = parameters["Sweep/Constant"].text;
    report.n_ranks = world.size();

    report.peak_bytes = world.max(peak_memory());
  }

  Parameters parameters;
  const Communicator &world;
  Console &console;
  Stopwatch clock;
  std::optional<ResultTable> table; ///< Only rank 0 has one.
  bool table_has_failed = false;
  const std::vector<double> values;
  unsigned dim = 3;
  std::optional<MeshSource> file; ///< Kept until a mesh is made from it.
  MeshFile groups;
};

} // namespace

void run(Parameters parameters, const bool in_json, const bool is_dry, const Communicator &world,
         Console &console, std::string &text) {
  Runs runs(std::move(parameters), world, console);
  is_dry ? runs.predict() : runs.execute();
  text = (in_json ? as_json : as_table)(runs.report, *runs.problem);
  if (!runs.report.failure.empty())
    fail(runs.report.failure);
}

std::string describe_failure(const std::exception &error) {
  if (dynamic_cast<const std::bad_alloc *>(&error))
    return "The problem is too large for the memory: an allocation failed.";
  const auto *from_dealii = dynamic_cast<const dealii::ExceptionBase *>(&error);
  if (!from_dealii)
    return error.what();
  std::ostringstream cause;
  from_dealii->print_info(cause);
  return concat("deal.II reports ", from_dealii->get_exc_name(), ": ", trim(cause.str()));
}

} // namespace steklov::command
