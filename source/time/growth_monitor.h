#pragma once

#include "problem/discrete_problem.h"
#include "time/growth_rates.h"

namespace steklov::internal {

/// Watches a time stepper's states for growth that the equation cannot produce. It bounds their
/// largest value by the maximum principle and their L2 norm by the energy estimate, starting from
/// whichever earlier state gives the tightest bound. All calls are collective, and copies are
/// cheap.
template <typename Number>
class GrowthMonitor {
public:
  /// Two norms of the values at the inner nodes.
  struct Norms {
    double largest = 0, root_mean_square = 0;
  };

  /// `problem` must outlive the monitor.
  GrowthMonitor(const DiscreteProblem<Number> &problem, GrowthRates rates, double step);

  Norms norms(const LeafVectors<Number> &inner) const;

  /// Sets the first state.
  void start(const Norms &initial);

  /// Widens the bounds for the data at one time of the running step. `source` has each leaf's inner
  /// vector, and `boundary` its boundary vector.
  void allow_for(const LeafVectors<Number> &source, const LeafVectors<Number> &boundary);

  /// Ends the step. Throws, with the likely cause, if its state is beyond the bounds.
  void check(const LeafVectors<Number> &inner, double time);

private:
  /// The bound on one norm: `level + lift`.
  struct Envelope {
    double margin = 0; ///< What a stable discretization may add to a state, as a factor.
    double level = 0;  ///< The part from an earlier state, and from the sources since then.
    double lift = 0;   ///< The part from the boundary data since that state.

    /// Advances the bound by one step, and says whether `norm` is within it.
    bool admits(double norm, double rate_times_step, double added, double boundary, double noise);
  };

  std::string likely_cause() const;

  const LeafMesh &mesh;
  std::shared_ptr<const GrowthRates> rates;
  std::shared_ptr<const LeafVectors<double>> weights; ///< Each leaf's Leaf::weights().
  double step, volume = 0;
  Envelope maximum, energy;
  double peak = 0; ///< The largest value of all states so far.
  Norms source_size;
  BoundaryGain boundary_size;
};

} // namespace steklov::internal
