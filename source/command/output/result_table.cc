#include "command/output/result_table.h"

#include "command/output/json.h"

#include "support/atomic_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstring>
#include <iomanip>

namespace steklov::command {
namespace {

/// A number with all its digits, and the comma after it.
std::string cell_of(const std::optional<double> x) {
  return x && std::isfinite(*x) ? json_number(*x) + ',' : ",";
}

/// A column's name holds a user's text, so it may need quotes.
std::string as_cell(const std::string &name) {
  if (name.find_first_of(",;\"\n\r\t") == std::string::npos)
    return name + ',';
  std::string cell = "\"";
  for (const char c : name)
    cell.append(c == '"' ? 2 : 1, c);
  return cell + "\",";
}

template <typename Number>
std::optional<Number> entry_of(const std::vector<Number> &values, const std::size_t k) {
  return k < values.size() ? std::optional(values[k]) : std::nullopt;
}

} // namespace

ResultTable::ResultTable(const Case &problem, const Parameters &parameters)
    : path(problem.table), dim(problem.dim), has_constant(!parameters["Sweep/Constant"].empty()),
      has_source(problem.waves.are_separate),
      has_eigenvalues(problem.n_modes > 0 || parameters.is_swept("Eigenmodes/Count")),
      has_modes(has_eigenvalues || problem.sends_modes), has_ports(!problem.ports.groups.empty()),
      has_probes(!problem.probes.empty()), has_time(problem.is_transient),
      has_errors(problem.estimate || parameters.is_swept("Discretization/Estimate")),
      is_complex(problem.is_complex), flux_names(problem.fluxes.groups),
      mean_names(problem.means.groups), n_integrals(problem.integrals.size()),
      n_directions(problem.waves.far_field.size()) {}

ResultTable::~ResultTable() {
  if (file >= 0)
    close(file);
}

std::string ResultTable::header() const {
  std::string line = concat("run,", has_constant ? "constant," : "", has_source ? "source," : "",
                            has_modes ? "mode," : "");
  const auto add = [&](const std::string &name, const bool is_complex_value,
                       const std::string &error) {
    line +=
        is_complex_value ? as_cell(name + "_real") + as_cell(name + "_imaginary") : as_cell(name);
    line += has_errors ? as_cell(error.empty() ? name + "_error" : error) : "";
  };
  if (has_probes) {
    line += dim == 2 ? "probe,x,y," : "probe,x,y,z,";
    add("u", is_complex, "error");
  }
  line += has_time ? "step,time," : "";
  if (has_eigenvalues)
    add("eigenvalue", is_complex, {});
  for (const std::string &name : flux_names)
    add("flux_" + name, is_complex, {});
  for (std::size_t k = 0; k < n_integrals; ++k)
    add(concat("integral_", k), is_complex, {});
  for (std::size_t k = 0; k < n_directions; ++k)
    add(concat("far_field_", k), true, {});
  for (const std::string &name : mean_names)
    add("mean_" + name, is_complex, {});
  if (has_ports) {
    line += concat(has_modes ? "port," : "", "leaving_mode,leaving_port,");
    add("s", true, {});
  }
  line.back() = '\n';
  return line;
}

std::string ResultTable::cells_of(const std::optional<Complex> &value, const bool is_complex_value,
                                  const std::vector<double> &errors, const std::size_t k) const {
  const Complex x = value.value_or(Complex(NAN, NAN));
  return cell_of(x.real()) + (is_complex_value ? cell_of(x.imag()) : "") +
         (has_errors ? cell_of(value ? entry_of(errors, k) : std::nullopt) : "");
}

std::string ResultTable::other_cells(const Result &run, const std::size_t mode) const {
  const Result &own = mode < run.modes.size() ? run.modes[mode] : run;
  std::string cells;
  if (has_eigenvalues) {
    const std::optional<Complex> value = entry_of(run.eigenvalues, mode);
    std::vector<double> error; // The report's is relative, and a table's errors are absolute.
    if (const auto relative = entry_of(run.eigenvalue_errors, mode))
      error = {*relative * std::abs(value.value_or(0))};
    cells += cells_of(value, is_complex, error, 0);
  }
  for (std::size_t k = 0; k < flux_names.size(); ++k)
    cells += cells_of(entry_of(own.fluxes, k), is_complex, own.errors.fluxes, k);
  for (std::size_t k = 0; k < n_integrals; ++k)
    cells += cells_of(entry_of(own.integrals, k), is_complex, own.errors.integrals, k);
  for (std::size_t k = 0; k < n_directions; ++k)
    cells += cells_of(entry_of(own.far_field, k), true, own.errors.far_field, k);
  for (std::size_t k = 0; k < mean_names.size(); ++k)
    cells += cells_of(entry_of(own.means, k), is_complex, own.errors.means, k);
  return cells;
}

std::string ResultTable::port_cells(const Result &run, const std::size_t mode,
                                    const std::optional<std::size_t> leaving) const {
  if (!has_ports)
    return {};
  const Result &own = mode < run.modes.size() ? run.modes[mode] : run;
  const auto port_of = [&](const std::size_t k) {
    return k < run.port_modes.size() ? concat(run.port_modes[k].port, ',') : ",";
  };
  const std::size_t k = leaving.value_or(own.leaving.size());
  return (has_modes ? port_of(mode) : "") + (leaving ? concat(k, ',', port_of(k)) : ",,") +
         cells_of(entry_of(own.leaving, k), true, own.errors.leaving, k);
}

void ResultTable::add(const std::size_t run, const Result &result) {
  const Labels &labels = *result.labels;
  const std::string blanks = other_cells({}, 0);
  const std::string time = !has_time     ? ""
                           : result.step ? concat(*result.step, ',', std::setprecision(15),
                                                  labels.time_at(*result.step), ',')
                                         : ",,";
  for (std::size_t mode = 0; mode < std::max<std::size_t>({labels.n_modes, result.modes.size(), 1});
       ++mode) {
    const Result &own = result.modes.empty() ? result : result.modes[mode];
    const std::string start = concat(run, ',', has_constant ? cell_of(result.constant) : "",
                                     has_source ? concat(result.source.value_or(0), ',') : "",
                                     has_modes ? concat(mode, ',') : "");
    // A row for each probe is followed by one for each wave that leaves.
    const std::size_t n_probes = labels.probes->size();
    for (std::size_t i = 0; i < std::max<std::size_t>(n_probes + own.leaving.size(), 1); ++i) {
      pending += start;
      if (has_probes) {
        pending += i < n_probes ? std::to_string(i) + ',' : std::string(dim + 1, ',');
        for (unsigned a = 0; a < dim && i < n_probes; ++a)
          pending += cell_of((*labels.probes)[i][a]);
        pending += cells_of(i < own.probes.size() ? own.probes[i] : std::nullopt, is_complex,
                            own.errors.probes, i);
      }
      const bool is_wave = i >= n_probes && !own.leaving.empty();
      pending += time + (i == 0 ? other_cells(result, mode) : blanks) +
                 port_cells(result, mode, is_wave ? std::optional(i - n_probes) : std::nullopt);
      pending.back() = '\n';
    }
  }
  write(result.failure.empty());
}

void ResultTable::write(const bool may_begin) {
  const auto refuse = [&] {
    fail("Cannot write \"", path.string(), "\": ", std::strerror(errno), '.');
  };
  if (file < 0 && !may_begin)
    return;
  const std::string rows = std::exchange(pending, {});
  if (file < 0) {
    AtomicFile first(path.string());
    first.stream() << header() << rows;
    first.close();
    if (!std::exchange(has_replaced, true))
      earlier.open(path, std::ios::binary);
    first.commit();
    if ((file = open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC)) < 0)
      refuse();
    return;
  }
  const auto lock = delay_interrupts();
  const off_t size = lseek(file, 0, SEEK_END);
  for (std::size_t done = 0; done < rows.size();)
    if (const ssize_t n = ::write(file, &rows[done], rows.size() - done); n >= 0)
      done += n;
    else if (const int cause = errno; cause != EINTR) {
      static_cast<void>(ftruncate(file, size) == 0); // No half row may stay.
      errno = cause;
      refuse();
    }
}

void ResultTable::restart_as_complex() {
  if (file >= 0)
    close(std::exchange(file, -1));
  pending.clear();
  is_complex = true;
}

std::string ResultTable::withdraw() {
  if (!earlier.is_open() || earlier.peek() == std::ifstream::traits_type::eof())
    return {};
  Path aside = Path(path).replace_extension(".failed.csv");
  for (unsigned n = 2; exists(symlink_status(aside)); ++n)
    aside = Path(path).replace_extension(concat(".failed-", n, ".csv"));
  AtomicFile rows(aside.string()), restored(path.string());
  rows.stream() << std::ifstream(path, std::ios::binary).rdbuf();
  restored.stream() << earlier.rdbuf();
  rows.commit();
  restored.commit();
  return concat("The run has failed, so ", path.string(), " stays as it was. The rows that were ",
                "finished are in ", aside.string(), '.');
}

} // namespace steklov::command
