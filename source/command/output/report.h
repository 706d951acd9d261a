#pragma once

#include "command/input/case.h"

namespace steklov::command {

struct AdaptiveReport {
  bool converged;
  double estimated_error;
  unsigned n_cycles;
};

/// What a case asks for, which a sweep's constant may move.
struct Labels {
  explicit Labels(const Case &problem);

  std::vector<Vec3> probes, far_field;
  unsigned n_modes, n_steps;
  double end_time;
};

/// What one solution gives.
struct Result {
  std::shared_ptr<const Labels> labels;    ///< Null in a mode, and in a report that has runs.
  std::optional<double> constant;          ///< In a sweep.
  std::optional<std::size_t> source;       ///< The index of a separate one.
  std::optional<Vec3> position, direction; ///< Its place, and one of several incident waves.

  SolveReport solve;
  std::optional<double> error;
  std::vector<std::optional<Complex>> probes; ///< Nothing outside the domain, or at a source.
  std::vector<Complex> far_field, fluxes, integrals;
  std::vector<Complex> eigenvalues;
  std::vector<double> eigenvalue_errors;
  std::vector<Result> modes;
  std::optional<AdaptiveReport> adaptive;
  std::string output;  ///< The file to open, if any.
  std::string failure; ///< Why it has nothing, in a sweep. Else what went wrong by the way.
};

/// What a run found, and what it cost.
struct Report : Result {
  std::vector<Result> runs; ///< Of a sweep, or of several loads. They take its own result's place.
  std::string swept;        ///< The name of a sweep's constant.
  std::size_t n_leaves = 0, n_nodes = 0, n_interface_unknowns = 0;
  NodeFamily family = NodeFamily::legendre;
  Device device = Device::cpu;
  unsigned n_ranks = 1, n_threads = 1;
  std::vector<std::string> warnings;
  double peak_bytes = 0;
  struct {
    double setup = 0, leaves = 0, factor = 0, solve = 0, estimate = 0, output = 0;
    double total() const { return setup + leaves + factor + solve; }
  } seconds;
};

std::string as_json(const Report &report, const Case &problem);
std::string as_table(const Report &report, const Case &problem);

/// Writes Output/Table, whole or not at all.
void write_probe_table(const std::vector<Result> &runs, const Case &problem);

} // namespace steklov::command
