#pragma once

// This folder writes what the command tells its user: progress, warnings, results and the index of
// a time series. Its entry point is Report, which a run fills, and as_json() or as_table() prints.

#include "command/input/case.h"

#include <steklov/mesh_summary.h>
#include <steklov/reading.h>
#include <steklov/statistics.h>

namespace steklov::command {

struct AdaptiveReport {
  bool converged;
  double estimated_error;
  unsigned n_cycles;
};

/// The points, counts and times that a result refers to. Each run of a sweep has its own, as they
/// may depend on the swept constant.
struct Labels {
  explicit Labels(const Case &problem);

  double time_at(const unsigned step) const { return step == 0 ? 0 : end_time * step / n_steps; }

  std::shared_ptr<const std::vector<Vec3>> probes;
  std::vector<Vec3> far_field;
  bool is_transient;
  unsigned n_modes, n_steps;
  double end_time, time_step;
};

/// What one solution gives.
struct Result {
  std::shared_ptr<const Labels> labels; ///< Null in a mode, and in a report that has runs.
  std::optional<double> constant;       ///< The value of the swept constant.
  std::optional<std::size_t> source;    ///< The point source's index, if each is solved separately.
  std::optional<Vec3> position;         ///< The place of that source.
  std::optional<Vec3> direction;        ///< That of the incident wave, if there are several.
  std::optional<unsigned> step;         ///< The time step.

  SolveReport solve;
  std::optional<double> error;
  std::vector<std::optional<Complex>> probes; ///< Nothing outside the domain, or at a source.
  std::vector<Complex> far_field, fluxes, integrals, means, leaving;
  struct {
    std::vector<double> probes, far_field, fluxes, integrals, means, leaving;
  } errors; ///< The estimated ones, if there is an estimate.
  std::vector<Complex> eigenvalues;
  std::vector<double> eigenvalue_errors;
  std::vector<PortMode> port_modes;
  std::vector<Result> modes; ///< One for each eigenmode, or for each port mode that is sent in.
  bool is_interpolated = false;
  std::optional<AdaptiveReport> adaptive;
  std::string grid_output; ///< The file of Output/Grid, if any.
  std::string output;      ///< The file to open, if any.
  std::string failure;     ///< Why a sweep's run failed, or an error that did not end a single run.
};

/// What was chosen for Mesh/Open box.
struct OpenBoxReport {
  std::vector<std::size_t> cells; ///< Along each axis.
  unsigned nodes;
  double thickness, reflection;
};

/// What a run found, and what it cost.
struct Report : Result {
  std::vector<Result> runs; ///< With a sweep or several loads, these replace its own result.
  std::string swept;        ///< The name of a sweep's constant.
  std::size_t n_solves = 0; ///< The values of a sweep that were solved.
  std::string touchstone;   ///< The file of the S-parameters, once it is written.
  std::size_t n_leaves = 0, n_nodes = 0, n_interface_unknowns = 0;
  NodeFamily family = NodeFamily::legendre;
  Device device = Device::cpu;
  unsigned n_ranks = 1, n_threads = 1;
  std::optional<OpenBoxReport> open_box;
  std::optional<Prediction> prediction; ///< Set by a dry run, which has no results.
  std::vector<std::string> warnings;
  double peak_bytes = 0;
  struct {
    double setup = 0, leaves = 0, factor = 0, solve = 0, estimate = 0, output = 0;
    double total() const { return setup + leaves + factor + solve; }
    double mesh = 0; ///< The part of `setup` that went into making the mesh.
  } seconds;
};

std::string as_json(const Report &report, const Case &problem);
std::string as_table(const Report &report, const Case &problem);

/// What --describe prints, with --json and without.
std::string description_as_json(const MeshSummary &mesh);
std::string description_as_table(const MeshSummary &mesh);

} // namespace steklov::command
