#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

/// The relative error in k^2 on a line with m inner nodes, if a wave has this phase from the line's
/// middle to its ends. Its root is the share of the wave that the degrees below m miss.
double dispersion(double phase, unsigned m);

/// What the exchange would cost, in the seconds of CostModel.
struct ExchangeCosts {
  /// `leaves` give each leaf's p, which may be higher than that of its operator. Collective.
  template <typename Number>
  ExchangeCosts(const LinearSystem<Number> &system, const std::vector<LeafTopology> &leaves,
                Method wanted, const BuildOptions &options);

  /// The seconds for one load, if that takes this many steps.
  double solve(double steps) const;

  /// Whether there are waves, and they can leave. Otherwise the exchange is no sensible choice.
  bool is_open() const { return openness > 0; }

  double build = 0, step = 0, residual = 0; ///< Seconds.
  double n_steps = 0;
  bool goes_to_rounding = false;   ///< Whether it should, though it may stop sooner.
  double digits = 0;               ///< Those that a solve will be asked for.
  double openness = 0;             ///< The share of the boundary through which waves leave.
  MemoryPlan::ExchangeBytes bytes; ///< Of the largest rank.
};

} // namespace steklov::internal
