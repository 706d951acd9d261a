#pragma once

#include "command/output/report.h"

#include <fstream>

namespace steklov::command {

/// Output/Table. It takes an earlier table's place with its first result, and then grows by whole
/// rows, so that it holds every finished result however the program ends.
class ResultTable {
public:
  /// The columns follow from `problem` and from its `parameters`. Nothing is written yet.
  ResultTable(const Case &problem, const Parameters &parameters);
  ResultTable(const ResultTable &) = delete;
  ~ResultTable();

  /// Adds the rows of a run, or of one of its time steps.
  void add(std::size_t run, const Result &result);

  /// Drops all rows. The next result replaces the file again, with columns for complex numbers.
  void restart_as_complex();

  /// For a run that has failed: puts the earlier table back, if there was one, and moves the new
  /// rows to another file. Returns a sentence that says so, or nothing.
  std::string withdraw();

private:
  std::string header() const;
  std::string cells_of(const std::optional<Complex> &value, bool is_complex_value,
                       const std::vector<double> &errors, std::size_t k) const;
  std::string other_cells(const Result &run, std::size_t mode) const;
  std::string port_cells(const Result &run, std::size_t mode,
                         std::optional<std::size_t> leaving) const;
  void write(bool may_begin);

  const Path path;
  const unsigned dim;
  const bool has_constant, has_source, has_eigenvalues, has_modes, has_ports, has_probes, has_time,
      has_errors;
  bool is_complex;
  const std::vector<std::string> flux_names, mean_names;
  const std::size_t n_integrals, n_directions;

  std::string pending;   ///< Rows that are not in the file yet.
  int file = -1;         ///< Its descriptor, once the table has begun.
  std::ifstream earlier; ///< The table that was replaced. It lives on while it is open.
  bool has_replaced = false;
};

} // namespace steklov::command
