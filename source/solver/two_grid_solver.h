#pragma once

#include "solver/two_level_solver.h"
#include "two_grid/block_gmres.h"

namespace steklov::internal {

/**
 * Factors at the order that resolves the waves, and iterates for the digits: GMRES on the fine
 * level, where a step is a smoothing and then a correction by the direct solver at the coarse
 * order. It is for weak leaves. All calls are collective.
 */
template <typename Number>
class TwoGridSolver {
public:
  using Coarse = std::shared_ptr<const TwoLevelSolver<Number>>;

  /// `problem`, `skeleton` and `fine` must outlive it. A `borrowed` solver, of the same equation on
  /// poorer leaves, serves in place of a new one at `coarse_p`.
  TwoGridSolver(const LeafProblem<Number> &problem, const Skeleton &skeleton, const FineLevel &fine,
                unsigned coarse_p, const BuildOptions &options, const Coarse &borrowed = {});

  /// Returns the most steps that a load took; or nothing if it gave up, perhaps after some loads.
  std::optional<unsigned> solve(const NodalLoads<Number> &loads,
                                const BlockGmres::Patience &patience) const;

  const unsigned coarse_p;
  const Coarse coarse;

private:
  /// Between the fine modes and the coarse nodes. Loads go down per weight.
  struct Transfer {
    LineMatrix down, up;
  };

  void load(const NodalLoads<Number> &loads, std::size_t first, const Vectors &b,
            const Vectors &x) const;
  void unload(const NodalLoads<Number> &loads, std::size_t first, const Vectors &x) const;

  /// Adds the coarse solutions for the loads r to z. They overwrite `work`.
  void correct(const Vectors &r, const Vectors &z, const Vectors &work, bool transposed) const;

  /// A leaf's entry `i` of a whole vector, whose packs may hold coarse nodes.
  Number get(const double *vector, std::size_t leaf, std::size_t i) const;
  void set(double *vector, std::size_t leaf, std::size_t i, Number value) const;

  const LeafProblem<Number> &problem;
  const Skeleton &skeleton;
  const FineLevel &fine;
  const bool is_borrowed;
  std::map<const Modes *, Transfer> transfers;
  std::vector<std::size_t> offsets; ///< Of each leaf's first number in a real vector.
  unsigned cycle_length = 0;
  std::size_t block_size = 0; ///< The loads that go in step.
};

} // namespace steklov::internal
