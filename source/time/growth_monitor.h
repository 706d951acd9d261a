#pragma once

#include "problem/discrete_problem.h"
#include "time/growth_rates.h"

namespace steklov::internal {

/// Watches a time stepper's states for growth that the equation cannot produce. It bounds their
/// largest value by the maximum principle and their L2 norm by the energy estimate, each from the
/// earlier state that gives the least. All calls are collective, and copies are cheap.
template <typename Number>
class GrowthMonitor {
public:
  /// Over the inner nodes.
  struct Norms {
    double largest = 0, root_mean_square = 0;
  };

  /// `problem` must outlive the monitor.
  GrowthMonitor(const DiscreteProblem<Number> &problem, GrowthRates rates, double step);

  Norms norms(const LeafVectors<Number> &inner) const;

  /// Sets the first state.
  void start(const Norms &initial);

  /// Tells of the data at one time of the running step: inner and boundary vectors.
  void allow_for(const LeafVectors<Number> &source, const LeafVectors<Number> &boundary);

  /// Ends the step. Throws, with the likely cause, if its state is beyond the bounds.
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

  std::string likely_cause() const;

  const LeafMesh &mesh;
  std::shared_ptr<const GrowthRates> rates;
  std::shared_ptr<const LeafVectors<double>> weights; ///< Each leaf's, with the inner nodes first.
  double step, volume = 0;
  Envelope maximum, energy;
  double peak = 0; ///< The largest value of all states so far.
  Norms source_size;
  BoundaryGain boundary_size;
};

} // namespace steklov::internal
