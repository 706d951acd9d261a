#pragma once

#include "checks/growth_rates.h"

#include <memory>

namespace steklov::internal {

/// One vector for each of this rank's leaves; an empty one stands for zeros.
template <typename Number>
using LeafVectors = std::vector<std::vector<Number>>;

/// Watches a time stepper's states for growth that the equation cannot produce. It bounds their
/// largest value by the maximum principle and their L2 norm by the energy estimate, each from the
/// earlier state that gives the least. All calls are collective, and copies are cheap.
class GrowthMonitor {
public:
  /// Over the inner nodes.
  struct Norms {
    double largest = 0, root_mean_square = 0;
  };

  /// `geometry` must outlive the monitor.
  GrowthMonitor(const Communicator &communicator, const std::vector<LeafGeometry> &geometry,
                NodeFamily family, GrowthRates rates, double step);

  template <typename Number>
  Norms norms(const LeafVectors<Number> &inner) const;

  /// Sets the first state.
  void start(const Norms &initial);

  /// Tells of the data at one time of the running step: inner and boundary vectors.
  template <typename Number>
  void allow_for(const LeafVectors<Number> &source, const LeafVectors<Number> &boundary);

  /// Ends the step. Throws, with the likely cause, if its state is beyond the bounds.
  template <typename Number>
  void check(const LeafVectors<Number> &inner, double time);

private:
  /// The bound on one norm: `level + lift`.
  struct Envelope {
    double margin = 0; ///< What a stable discretization may add to a state, as a factor.
    double level = 0;  ///< From an earlier state, and the sources since.
    double lift = 0;   ///< From the boundary data since.

    /// Takes the bound over a step, and says whether `norm` is within it.
    bool admits(double norm, double rate_times_step, double added, double boundary, double noise);
  };

  struct Setup;
  std::string likely_cause() const;

  std::shared_ptr<const Setup> setup;
  Envelope maximum, energy;
  double peak = 0; ///< The largest value of all states so far.
  Norms source_size;
  BoundaryGain boundary_size;
};

} // namespace steklov::internal
