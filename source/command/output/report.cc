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
  return method == Method::two_grid ? "two-grid" : "direct";
}

} // namespace

std::string as_json(const Report &report, const Case &problem) {
  Members members = {{"leaves", concat(report.n_leaves)},
                     {"nodes", concat(report.n_nodes)},
                     {"interface_unknowns", concat(report.n_interface_unknowns)},
                     {"family", json_string(name_of(report.family))},
                     {"method", json_string(name_of(report.solve.method))},
                     {"iterations", concat(report.solve.iterations)},
                     {"device", json_string(name_of(report.device))}};
  if (report.solve.method == Method::two_grid)
    members.emplace_back("coarse_nodes", concat(report.solve.coarse_nodes));
  if (report.error)
    members.emplace_back("error", json_number(*report.error));
  if (problem.estimate || report.adaptive)
    members.emplace_back("estimated_error",
                         json_number(report.solve.estimated_error.value_or(NAN)));

  std::vector<std::string> probes, warnings;
  for (const auto &u : report.probes)
    probes.push_back(!u ? "null"
                     : problem.is_complex
                         ? json_array({json_number(u->real()), json_number(u->imag())})
                         : json_number(u->real()));
  std::transform(report.warnings.begin(), report.warnings.end(), std::back_inserter(warnings),
                 json_string);
  const auto &seconds = report.seconds;
  members.insert(members.end(), {{"probes", json_array(probes)},
                                 {"peak_mb", fixed(report.peak_bytes / 1e6, 0)},
                                 {"seconds", json_object({{"setup", fixed(seconds.setup, 6)},
                                                          {"leaves", fixed(seconds.leaves, 6)},
                                                          {"factor", fixed(seconds.factor, 6)},
                                                          {"solve", fixed(seconds.solve, 6)},
                                                          {"total", fixed(seconds.total(), 6)},
                                                          {"estimate", fixed(seconds.estimate, 6)},
                                                          {"output", fixed(seconds.output, 6)}})},
                                 {"ranks", concat(report.n_ranks)},
                                 {"threads", concat(report.n_threads)},
                                 {"warnings", json_array(warnings)}});
  if (!report.output.empty())
    members.emplace_back("file", json_string(report.output));
  if (problem.n_steps > 0)
    members.emplace_back("time",
                         json_object({{"end", json_number(problem.end_time)},
                                      {"step", json_number(problem.end_time / problem.n_steps)},
                                      {"steps", concat(problem.n_steps)}}));
  if (const auto &adaptive = report.adaptive)
    members.emplace_back("adaptivity",
                         json_object({{"tolerance_met", adaptive->converged ? "true" : "false"},
                                      {"estimated_error", json_number(adaptive->estimated_error)},
                                      {"cycles", concat(adaptive->n_cycles)}}));
  return json_object(members) + '\n';
}

std::string as_table(const Report &report, const Case &problem) {
  std::string table;
  const auto row = [&](const std::string &name, const auto &...parts) {
    table += concat(std::left, std::setw(20), name, parts..., '\n');
  };
  const auto counted = [](const unsigned n, const char *thing) {
    return concat(n, ' ', thing, n == 1 ? "" : "s");
  };
  row("leaves", report.n_leaves);
  row("nodes", report.n_nodes);
  row("interface unknowns", report.n_interface_unknowns);
  row("family", name_of(report.family));
  row("method", name_of(report.solve.method),
      report.solve.method == Method::two_grid
          ? concat(" from p = ", report.solve.coarse_nodes, ", ",
                   counted(report.solve.iterations, "iteration"))
          : "");
  row("device", name_of(report.device), ", ", counted(report.n_ranks, "rank"), " of ",
      counted(report.n_threads, "thread"));
  if (problem.n_steps > 0)
    row("time", counted(problem.n_steps, "step"), " of ", problem.end_time / problem.n_steps,
        " to t = ", problem.end_time);
  if (const auto &adaptive = report.adaptive)
    row("adaptivity", adaptive->converged ? "tolerance met" : "tolerance not met", " after ",
        counted(adaptive->n_cycles, "cycle"));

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
  for (std::size_t i = 0; i < report.probes.size(); ++i) {
    const auto &u = report.probes[i];
    row("probe", 'u', describe(problem.probes[i].point, problem.dim),
        u ? concat(" = ", std::setprecision(12), u->real()) : " is outside the domain",
        u && problem.is_complex
            ? concat(u->imag() < 0 ? " - " : " + ", std::setprecision(12), std::abs(u->imag()), 'i')
            : "");
  }
  if (!report.output.empty())
    row("output", report.output, " (", fixed(seconds.output, 2), " s)");
  return table;
}

} // namespace steklov::command
