#pragma once

#include "solver/cost_model.h"

namespace steklov::internal {

/// What CostModel is for tensor leaves: it predicts the costs on a mesh of whole simplices. An
/// order is `direct_order`, or else the p of the faces that an InterfaceIteration factors.
class SimplexCosts {
public:
  /// As for CostModel, `leaves` may have a higher p than `system`. Collective.
  template <typename Number>
  SimplexCosts(const LinearSystem<Number> &system, const std::vector<LeafTopology> &leaves,
               Method wanted, const BuildOptions &options);

  /// The order that is fastest for this many loads, among those of the wanted method that fit.
  unsigned choose(double n_loads) const;

  /// The order that should replace `order`, and the steps after which it should. Those are counted
  /// within one solve. `n_earlier` steps went into earlier solves. If no order can follow, the
  /// result has the same one.
  std::pair<unsigned, unsigned> next_order(unsigned order, double n_earlier) const;

  /// The seconds of a build and of this many loads.
  double run(unsigned order, double n_loads) const;

  /// The fewest bytes that a rank needs for the interface system, and those that the whole solver
  /// takes if there is room.
  double least_bytes(unsigned order, bool single_precision = true) const;
  double usual_bytes(unsigned order) const;

  /// The seconds and the bytes of one error estimate. CostModel's leave out the growth of the
  /// nodes, and so do these.
  double estimate(unsigned order) const;
  double estimate_bytes(unsigned order) const;

  bool needs_single_precision(unsigned order) const;

  /// Whether to factor by merging, in place of MUMPS.
  bool merges() const;

  void require_room(unsigned order) const;

  /// Whether a run with this many loads is about as fast through deal.II's wrapper of MUMPS.
  bool wrapper_keeps_up(unsigned order, double n_loads) const;

private:
  double entries(unsigned order) const; ///< Of the DtN maps, if they had that order.
  double factor(unsigned order) const;
  double substitute(unsigned order) const;
  double step(unsigned order) const;

  const Skeleton &skeleton;
  const MemoryPlan memory;
  const Method wanted;
  const MumpsCosts mumps;
  const unsigned n_ranks;
  unsigned max_p = 0, wave_p = 0; ///< The second is the least p that holds the waves.
  double map_entries = 0, leaf_seconds = 0, leaf_bytes = 0, solve_seconds = 0;
};

} // namespace steklov::internal
