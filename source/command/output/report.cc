#include "command/output/report.h"

#include "command/output/json.h"

#include <algorithm>
#include <iomanip>

namespace steklov::command {
namespace {

std::string fixed(const double x, const int digits) {
  return concat(std::fixed, std::setprecision(digits), x);
}

std::string scientific(const double x) {
  return concat(std::scientific, std::setprecision(2), x);
}

const char *name_of(const Device device) {
  return device == Device::cuda ? "cuda" : "cpu";
}

const char *name_of(const NodeFamily family) {
  return family == NodeFamily::chebyshev ? "chebyshev" : "legendre";
}

const char *name_of(const Method method) {
  return method == Method::two_grid   ? "two-grid"
         : method == Method::exchange ? "exchange"
                                      : "direct";
}

std::string json_value(const std::optional<Complex> &x, const bool is_complex) {
  return !x           ? "null"
         : is_complex ? json_array(std::array{x->real(), x->imag()}, json_number)
                      : json_number(x->real());
}

template <typename Values>
std::string json_values(const Values &values, const bool is_complex) {
  return json_array(values, [&](const auto &x) { return json_value(x, is_complex); });
}

/// A number with the digits that hold, and the first that does not, and then with its error.
std::string in_words(const Complex x, const bool is_complex, const std::vector<double> &errors = {},
                     const std::size_t k = 0) {
  constexpr int most_digits = 12;
  const double error = k < errors.size() ? errors[k] : 0;
  const auto part = [&](const double value) {
    const double leading = std::floor(std::log10(std::abs(value)));
    const double digits = std::max(leading - std::floor(std::log10(error)) + 1, 1.);
    if (!(digits < most_digits) || error == 0)
      return concat(std::setprecision(most_digits), value);
    if (std::abs(value) < error / 10)
      return std::string("0");
    const double unit = std::pow(10, leading - digits + 1);
    if (leading >= -4 && leading < 6)
      return fixed(std::round(value / unit) * unit, int(std::max(digits - leading - 1, 0.)));
    return concat(std::scientific, std::setprecision(int(digits) - 1), value);
  };
  return concat(part(x.real()),
                is_complex ? concat(x.imag() < 0 ? " - " : " + ", part(std::abs(x.imag())), 'i')
                           : "",
                k < errors.size() ? concat(" +- ", std::setprecision(2), error) : "");
}

std::string json_time(const Labels &labels) {
  return json_object({{"end", json_number(labels.end_time)},
                      {"step", json_number(labels.time_step)},
                      {"steps", concat(labels.n_steps)}});
}

std::string json_port_mode(const PortMode &mode) {
  Members members = {{"port", concat(mode.port)},
                     {"wavenumber", json_number(mode.wavenumber.real())}};
  if (constexpr double rounding = 1e-9; mode.wavenumber.imag() > rounding * mode.wavenumber.real())
    members.emplace_back("attenuation", json_number(mode.wavenumber.imag()));
  if (!mode.order.empty())
    members.emplace_back("order", json_array(mode.order, [](const int n) { return concat(n); }));
  return json_object(members);
}

void add_ports(const Result &result, const Case &problem, Members &members) {
  members.emplace_back("port_modes", json_array(result.port_modes, json_port_mode));
  if (!problem.sends_modes)
    return;
  std::vector<std::vector<Complex>> values(result.modes.size()), errors(values.size());
  for (const Result &column : result.modes)
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i].push_back(column.leaving[i]);
      errors[i].emplace_back(column.errors.leaving.empty() ? NAN : column.errors.leaving[i]);
    }
  members.emplace_back("s_parameters",
                       json_array(values, [](const auto &row) { return json_values(row, true); }));
  if (problem.estimate || result.adaptive)
    members.emplace_back("s_parameter_errors", json_array(errors, [](const auto &row) {
                           return json_values(row, false);
                         }));
}

Members members_of(const Result &result, const Case &problem) {
  Members members;
  const auto add_list = [&](const char *name, const auto &values, const bool is_complex) {
    if (!values.empty())
      members.emplace_back(name, json_values(values, is_complex));
  };
  if (result.constant)
    members.emplace_back("constant", json_number(*result.constant));
  if (result.is_interpolated)
    members.emplace_back("interpolated", "true");
  if (result.source)
    members.emplace_back("source", concat(*result.source));
  for (const auto &[name, x] :
       {std::pair("position", result.position), std::pair("direction", result.direction)})
    if (x)
      add_list(name, std::vector(x->begin(), x->begin() + problem.dim), false);
  if (!result.failure.empty())
    members.emplace_back("failure", json_string(result.failure));
  if (result.error)
    members.emplace_back("error", json_number(*result.error));
  if (problem.estimate || result.adaptive)
    members.emplace_back("estimated_error",
                         json_number(result.solve.estimated_error.value_or(NAN)));
  members.emplace_back("probes", json_values(result.probes, problem.is_complex));
  std::vector<std::optional<Complex>> probe_errors;
  for (std::size_t i = 0; i < result.errors.probes.size(); ++i)
    probe_errors.push_back(result.probes[i] ? std::optional<Complex>(result.errors.probes[i])
                                            : std::nullopt);
  add_list("probe_errors", probe_errors, false);
  add_list("far_field", result.far_field, true);
  add_list("far_field_errors", result.errors.far_field, false);
  add_list("fluxes", result.fluxes, problem.is_complex);
  add_list("flux_errors", result.errors.fluxes, false);
  add_list("integrals", result.integrals, problem.is_complex);
  add_list("integral_errors", result.errors.integrals, false);
  add_list("means", result.means, problem.is_complex);
  add_list("mean_errors", result.errors.means, false);
  if (!problem.ports.groups.empty() && result.labels && result.failure.empty())
    add_ports(result, problem, members);
  if (!problem.sends_modes) {
    add_list("leaving", result.leaving, true);
    add_list("leaving_errors", result.errors.leaving, false);
  }
  add_list("eigenvalues", result.eigenvalues, problem.is_complex);
  add_list("eigenvalue_errors", result.eigenvalue_errors, false);
  const auto json_mode = [&](const Result &mode) { return json_object(members_of(mode, problem)); };
  if (!result.modes.empty())
    members.emplace_back("modes", json_array(result.modes, json_mode));
  if (!result.output.empty())
    members.emplace_back("file", json_string(result.output));
  if (!result.grid_output.empty())
    members.emplace_back("grid_file", json_string(result.grid_output));
  if (const auto &adaptive = result.adaptive)
    members.emplace_back("adaptivity",
                         json_object({{"tolerance_met", adaptive->converged ? "true" : "false"},
                                      {"estimated_error", json_number(adaptive->estimated_error)},
                                      {"cycles", concat(adaptive->n_cycles)}}));
  return members;
}

template <typename... Parts>
std::string row_of(const std::string &name, const Parts &...parts) {
  return concat(std::left, std::setw(20), name, parts..., '\n');
}

/// The rows for a result's lists. If there is a table, a list of more than `most` entries shows
/// only its first three.
std::string rows_of(const Result &result, const Labels *labels, const Case &problem,
                    const std::size_t most) {
  std::string rows;
  const auto add = [&](const char *name, const std::size_t n, const auto &text) {
    const bool is_brief = !problem.table.empty() && n > most;
    for (std::size_t i = 0; i < (is_brief ? 3 : n); ++i)
      rows += row_of(name, text(i));
    if (is_brief)
      rows += row_of(name, "and ", n - 3, " more in ", problem.table.string());
  };
  const bool is_complex = problem.is_complex;
  add("eigenvalue", result.eigenvalues.size(), [&](const std::size_t i) {
    return in_words(result.eigenvalues[i], is_complex) +
           (result.eigenvalue_errors.empty()
                ? ""
                : " (estimated error " + scientific(result.eigenvalue_errors[i]) + ')');
  });
  add("probe", result.probes.size(), [&](const std::size_t i) {
    const auto &u = result.probes[i];
    return 'u' + describe((*labels->probes)[i], problem.dim) +
           (u ? " = " + in_words(*u, is_complex, result.errors.probes, i)
            : problem.waves.positions.empty() ? " is outside the domain"
                                              : " has no value");
  });
  add("far field", result.far_field.size(), [&](const std::size_t i) {
    return 'F' + describe(labels->far_field[i], problem.dim) + " = " +
           in_words(result.far_field[i], true, result.errors.far_field, i);
  });
  add("flux", result.fluxes.size(), [&](const std::size_t i) {
    return "through " + problem.fluxes.groups[i] + " = " +
           in_words(result.fluxes[i], is_complex, result.errors.fluxes, i);
  });
  add("integral", result.integrals.size(), [&](const std::size_t i) {
    return in_words(result.integrals[i], is_complex, result.errors.integrals, i);
  });
  add("mean", result.means.size(), [&](const std::size_t i) {
    return "over " + problem.means.groups[i] + " = " +
           in_words(result.means[i], is_complex, result.errors.means, i);
  });
  add("port mode", result.port_modes.size(), [&](const std::size_t i) {
    const auto &[id, wavenumber, order] = result.port_modes[i];
    return concat(i, " at boundary ", id, order.empty() ? "" : ", order ", join(order),
                  ", wavenumber ", std::setprecision(8), wavenumber.real());
  });
  const auto with_power = [](const Result &own, const std::size_t i) {
    const double size = std::abs(own.leaving[i]),
                 error = own.errors.leaving.empty() ? 0 : own.errors.leaving[i];
    return in_words(own.leaving[i], true, own.errors.leaving, i) +
           (size > error ? concat(" (power ", std::setprecision(4), size * size, ", ",
                                  fixed(20 * std::log10(size), 2), " dB)")
                         : "");
  };
  if (!problem.sends_modes)
    add("leaving", result.leaving.size(),
        [&](const std::size_t i) { return concat("in mode ", i, " = ", with_power(result, i)); });
  const std::size_t n = problem.sends_modes ? result.modes.size() : 0;
  add("S-parameter", n * n, [&](const std::size_t k) {
    return concat("from mode ", k / n, " to ", k % n, " = ",
                  with_power(result.modes[k / n], k % n));
  });
  for (std::size_t k = 0; k < n; ++k)
    if (const std::string own = rows_of(result.modes[k], labels, problem, most); !own.empty())
      rows += row_of("entering", "mode ", k) + own;
  return rows;
}

std::string counted(const unsigned n, const char *thing) {
  return concat(n, ' ', thing, n == 1 ? "" : "s");
}

void add_open_box(const Report &report, Members &members) {
  if (const auto &box = report.open_box)
    members.emplace_back(
        "open_box",
        json_object({{"cells", json_array(box->cells, [](std::size_t n) { return concat(n); })},
                     {"nodes", concat(box->nodes)},
                     {"thickness", json_number(box->thickness)},
                     {"reflection", json_number(box->reflection)}}));
}

std::string open_box_row(const Report &report) {
  const auto &box = report.open_box;
  return box ? row_of("open box", join(box->cells, " x "), " cells at p = ", box->nodes,
                      "; its layer is ", std::setprecision(3), box->thickness,
                      " thick, and reflects ", std::setprecision(1), box->reflection)
             : "";
}

/// The fields that a real run has too get the same names.
std::string prediction_as_json(const Report &report) {
  const Prediction &run = *report.prediction;
  Members members = {
      {"dry_run", "true"},
      {"leaves", concat(run.n_leaves)},
      {"nodes", concat(run.n_nodes)},
      {"family", json_string(name_of(run.family))},
      {"method", json_string(name_of(run.method))},
      {"peak_mb", fixed((report.peak_bytes + run.bytes + run.estimate_bytes) / 1e6, 0)},
      {"available_mb", fixed((report.peak_bytes + run.available_bytes) / 1e6, 0)},
      {"seconds", json_object({{"total", fixed(run.seconds, 3)},
                               {"estimate", fixed(run.estimate_seconds, 3)}})},
      {"ranks", concat(report.n_ranks)},
      {"warnings", json_array(report.warnings, json_string)}};
  add_open_box(report, members);
  if (!run.refusal.empty())
    members.emplace_back("failure", json_string(run.refusal));
  return json_object(members) + '\n';
}

std::string prediction_as_table(const Report &report, const Case &problem) {
  const Prediction &run = *report.prediction;
  const auto in_gb = [&](const double bytes) {
    return fixed((report.peak_bytes + bytes) / 1e9, 2) + " GB";
  };
  const auto roughly = [](const double seconds) {
    return fixed(seconds, seconds < 1 ? 2 : seconds < 10 ? 1 : 0);
  };
  return open_box_row(report) + row_of("leaves", run.n_leaves) + row_of("nodes", run.n_nodes) +
         row_of("family", name_of(run.family)) + row_of("method", name_of(run.method)) +
         row_of("predicted memory", in_gb(run.bytes + run.estimate_bytes),
                problem.estimate ? " (" + in_gb(run.bytes) + " without the estimate)" : "",
                report.n_ranks > 1 ? " on the largest rank" : "", "; ", in_gb(run.available_bytes),
                " are available") +
         row_of("predicted seconds", roughly(run.seconds + run.estimate_seconds),
                problem.estimate ? " (" + roughly(run.seconds) + " without the estimate)" : "",
                problem.tolerance > 0 ? ", for adaptivity's first mesh" : "");
}

} // namespace

Labels::Labels(const Case &problem)
    : probes(problem.probes.points), far_field(problem.waves.far_field),
      is_transient(problem.is_transient), n_modes(problem.n_modes), n_steps(problem.n_steps),
      end_time(problem.end_time), time_step(problem.time_step) {}

std::string as_json(const Report &report, const Case &problem) {
  if (report.prediction)
    return prediction_as_json(report);
  Members members = {{"leaves", concat(report.n_leaves)},
                     {"nodes", concat(report.n_nodes)},
                     {"interface_unknowns", concat(report.n_interface_unknowns)},
                     {"family", json_string(name_of(report.family))},
                     {"method", json_string(name_of(report.solve.method))},
                     {"iterations", concat(report.solve.iterations)},
                     {"device", json_string(name_of(report.device))}};
  if (report.solve.method == Method::two_grid)
    members.emplace_back("coarse_nodes", concat(report.solve.coarse_nodes));
  if (report.solve.method == Method::exchange)
    members.emplace_back("iteration_error", json_number(report.solve.iteration_error));
  add_open_box(report, members);
  for (const auto &member : members_of(report, problem))
    members.push_back(member);
  const auto json_run = [&](const Result &run) {
    Members own = members_of(run, problem);
    if (run.labels->is_transient)
      own.emplace_back("time", json_time(*run.labels));
    return json_object(own);
  };
  if (!report.runs.empty())
    members.emplace_back("runs", json_array(report.runs, json_run));
  if (!report.swept.empty())
    members.emplace_back("solves", concat(report.n_solves));
  if (!report.touchstone.empty())
    members.emplace_back("touchstone_file", json_string(report.touchstone));
  const auto &seconds = report.seconds;
  members.insert(members.end(), {{"peak_mb", fixed(report.peak_bytes / 1e6, 0)},
                                 {"seconds", json_object({{"setup", fixed(seconds.setup, 6)},
                                                          {"leaves", fixed(seconds.leaves, 6)},
                                                          {"factor", fixed(seconds.factor, 6)},
                                                          {"solve", fixed(seconds.solve, 6)},
                                                          {"total", fixed(seconds.total(), 6)},
                                                          {"estimate", fixed(seconds.estimate, 6)},
                                                          {"output", fixed(seconds.output, 6)},
                                                          {"mesh", fixed(seconds.mesh, 6)}})},
                                 {"ranks", concat(report.n_ranks)},
                                 {"threads", concat(report.n_threads)},
                                 {"warnings", json_array(report.warnings, json_string)}});
  if (const Labels &first = *(report.labels ? report.labels : report.runs[0].labels);
      first.is_transient)
    members.emplace_back("time", json_time(first));
  return json_object(members) + '\n';
}

std::string as_table(const Report &report, const Case &problem) {
  if (report.prediction)
    return prediction_as_table(report, problem);
  std::string table = open_box_row(report);
  const auto row = [&](const std::string &name, const auto &...parts) {
    table += row_of(name, parts...);
  };
  row("leaves", report.n_leaves);
  row("nodes", report.n_nodes);
  row("interface unknowns", report.n_interface_unknowns);
  row("family", name_of(report.family));
  row("method", name_of(report.solve.method),
      report.solve.method == Method::two_grid
          ? concat(" from p = ", report.solve.coarse_nodes, ", ",
                   counted(report.solve.iterations, "iteration"))
      : report.solve.method == Method::exchange
          ? concat(", ", counted(report.solve.iterations, "step"), " to an error of ",
                   scientific(report.solve.iteration_error))
          : "");
  row("device", name_of(report.device), ", ", counted(report.n_ranks, "rank"), " of ",
      counted(report.n_threads, "thread"));
  const auto in_time = [&](const Labels &labels) {
    return concat(counted(labels.n_steps, "step"), " of ", labels.time_step,
                  " to t = ", labels.end_time);
  };
  if (report.labels && report.labels->is_transient)
    row("time", in_time(*report.labels));
  if (const auto &adaptive = report.adaptive)
    row("adaptivity", adaptive->converged ? "tolerance met" : "tolerance not met", " after ",
        counted(adaptive->n_cycles, "cycle"));
  if (problem.sweep_tolerance > 0 && !report.swept.empty())
    row("sweep", report.n_solves, " of ", report.runs.size() / problem.waves.n_loads(),
        " values solved");

  const auto &seconds = report.seconds;
  row("seconds", fixed(seconds.total(), 2), " (setup ", fixed(seconds.setup, 2), ", leaves ",
      fixed(seconds.leaves, 2), ", factor ", fixed(seconds.factor, 2), ", solve ",
      fixed(seconds.solve, 2), ')');
  row("peak memory", fixed(report.peak_bytes / 1e6, 0), " MB",
      report.n_ranks > 1 ? " on the largest rank" : "");
  if (report.error)
    row("relative error", scientific(*report.error));
  if (const auto &estimate = report.solve.estimated_error; estimate || problem.estimate)
    row("estimated error", estimate ? scientific(*estimate) : "unknown", " (",
        fixed(seconds.estimate, 2), " s)");
  table += rows_of(report, report.labels.get(), problem, 20);
  for (const Result &run : report.runs) {
    std::vector<std::string> parts;
    if (run.constant)
      parts.push_back(concat(report.swept, " = ", std::setprecision(12), *run.constant));
    if (run.is_interpolated)
      parts.emplace_back("interpolated");
    if (run.source)
      parts.push_back(concat("source ", *run.source));
    if (run.direction)
      parts.push_back("direction " + describe(*run.direction, problem.dim));
    if (run.labels->is_transient)
      parts.push_back(in_time(*run.labels));
    if (run.error)
      parts.push_back("relative error " + scientific(*run.error));
    if (run.solve.estimated_error)
      parts.push_back("estimated error " + scientific(*run.solve.estimated_error));
    row("run", join(parts), run.failure.empty() ? "" : ": failed. ", run.failure);
    if (constexpr long most_runs = 20;
        problem.table.empty() || &run - report.runs.data() < most_runs)
      table += rows_of(run, run.labels.get(), problem, 4);
  }
  std::vector<std::string> files;
  for (const std::string &file :
       {report.output, report.grid_output, problem.table.string(), report.touchstone})
    if (!file.empty())
      files.push_back(file);
  if (!files.empty())
    row("output", join(files), " (", fixed(seconds.output, 2), " s)");
  return table;
}

} // namespace steklov::command
