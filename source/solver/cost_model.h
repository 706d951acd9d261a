#pragma once

#include "solver/exchange_costs.h"

namespace steklov::internal {

/// Each method is named by an order: the largest p that a leaf has in the factorization. For the
/// two-grid method that is its coarse p, and these two stand for the others.
inline constexpr unsigned exchange_order = 0, direct_order = most_nodes;

/// A difference of this many seconds is lost in the noise of a run's time.
inline constexpr double negligible_seconds = 0.02;

/// The seconds that MUMPS takes, on a two-core machine.
struct MumpsCosts {
  /// `n_entries` are those of all DtN maps.
  double factor(const Skeleton::Size &size, double n_entries) const;
  double substitute(const Skeleton::Size &size) const;

  /// Whether a run that spends `in_mumps` of its `seconds` there is about as fast through deal.II's
  /// wrapper.
  bool wrapper_keeps_up(double in_mumps, double seconds) const;

  double n_parts; ///< The real numbers in an entry.
  unsigned dim;
  bool symmetric;
};

/**
 * Predicts what the methods cost, in seconds of a two-core machine. It counts and never times, so
 * that all ranks and all runs choose alike. It needs the system's skeleton only for the methods
 * that factor, so any call may be collective.
 */
class CostModel {
public:
  /// `leaves` give each leaf's p. That may be higher than the p of `system`, which is then a cheap
  /// sketch of the real one. Collective.
  template <typename Number>
  CostModel(const LinearSystem<Number> &system, const std::vector<LeafTopology> &leaves,
            Method wanted, const BuildOptions &options);

  /// The order that is fastest for this many loads, among those of the wanted method that fit.
  /// If none fits, it is the one that comes nearest.
  unsigned choose(double n_loads) const;

  /// The same among the methods that factor.
  unsigned best_order(double n_loads, bool may_be_direct) const;

  /// Whether a method that factors, and fits, solves this many loads in fewer seconds.
  bool factoring_beats(double seconds, double n_loads, bool counts_estimate = false) const;

  /// The order to try after the two-grid iteration has stalled at `order`.
  unsigned next_order(unsigned order) const;

  /// build(), step() and direct_solve() give the seconds of a build, of one two-grid step and of
  /// one direct solve. n_steps() gives the number of steps in a two-grid solve.
  double build(unsigned order) const;
  double step(unsigned order) const { return fine_step + solve(order); }
  double n_steps(unsigned order) const;
  double direct_solve() const;

  /// The seconds of a build and of this many loads, by any method.
  double run(unsigned order, double n_loads) const;

  /// The seconds and the bytes of the iteration for one error estimate, if it had no more nodes.
  double estimate(unsigned order) const;
  double estimate_bytes(unsigned order) const;

  /// The fewest bytes that a method needs on a rank, and those that it takes if there is room.
  double least_bytes(unsigned order) const;
  double usual_bytes(unsigned order) const;

  bool fits(const unsigned order) const { return memory.fits(least_bytes(order)); }

  /// Throws TooLarge unless the method fits, and can be expected to converge.
  void require_room(unsigned order) const;

  /// Whether a run with this many loads is about as fast through deal.II's wrapper of MUMPS.
  bool wrapper_keeps_up(unsigned order, double n_loads) const;

  /// The fewest bytes that a rank needs for the two-grid method's fine level.
  double fine_bytes() const { return least_fine_bytes; }

  /// A two-grid iteration is given up after this many steps.
  static constexpr unsigned most_steps = 1000;

  std::optional<ExchangeCosts> exchange; ///< Set for legendre leaves.

private:
  /// Sums over the leaves, at one order.
  struct Totals {
    double leaf_build, leaf_solve, matrix_entries;
    double misplaced_waves; ///< The number of eigenvalues that the order's error moves past k^2.
    double wave_error;      ///< The sum of the leaves' relative errors in k^2.
  };

  template <typename Number>
  void add_leaves(const TensorLeaf<Number> &op, unsigned p, double count);

  const Totals &at(const unsigned order) const { return totals[std::min(order, max_p)]; }
  MumpsCosts mumps() const { return {n_parts, dim, symmetric}; }
  double factor(const unsigned order) const {
    return mumps().factor(size(order), at(order).matrix_entries);
  }
  double substitute(const unsigned order) const { return mumps().substitute(size(order)); }
  double solve(unsigned order) const { return at(order).leaf_solve + substitute(order); }
  double iteration(unsigned order) const; ///< The seconds of a two-grid solve.
  double basis_bytes(double steps) const; ///< Of GMRES, beyond its shortest cycle.
  Skeleton::Size size(unsigned order) const;
  double interface_bytes(unsigned order, bool single_precision) const;

  /// If it is null, MUMPS's own work counts as free, and the costs are lower bounds.
  std::shared_ptr<const LazySkeleton> skeleton;
  const MemoryPlan memory;
  const double n_parts; ///< The real numbers in a Number.
  const unsigned dim, n_ranks;
  const Method wanted;
  const bool estimates;
  unsigned max_p = 0;
  bool symmetric = true, absorbs = false;
  double n_leaves = 0, n_curved = 0, n_waves = 0, fine_step = 0, least_fine_bytes = 0,
         n_unknowns = 0;
  double spread = 0; ///< The widest angle between the entries of a leaf's complex a.
  std::array<Totals, most_nodes + 1> totals{};
};

} // namespace steklov::internal
