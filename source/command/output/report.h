#pragma once

#include "command/input/case.h"

namespace steklov::command {

struct AdaptiveReport {
  bool converged;
  double estimated_error;
  unsigned n_cycles;
};

/// What a run found, and what it cost.
struct Report {
  std::size_t n_leaves = 0, n_nodes = 0, n_interface_unknowns = 0;
  NodeFamily family = NodeFamily::legendre;
  SolveReport solve; ///< Of the last solution.
  Device device = Device::cpu;
  unsigned n_ranks = 1, n_threads = 1;
  std::optional<double> error;
  std::vector<std::optional<Complex>> probes; ///< Nothing for one outside the domain.
  std::string failure;                        ///< What went wrong, though the run came to its end.
  std::optional<AdaptiveReport> adaptive;
  std::string output; ///< The file to open, if any.
  std::vector<std::string> warnings;
  double peak_bytes = 0;
  struct {
    double setup = 0, leaves = 0, factor = 0, solve = 0, estimate = 0, output = 0;
    double total() const { return setup + leaves + factor + solve; }
  } seconds;
};

std::string as_json(const Report &report, const Case &problem);
std::string as_table(const Report &report, const Case &problem);

} // namespace steklov::command
