#pragma once

#include "solver/linear_solver.h"
#include "two_grid/block_gmres.h"

namespace steklov::internal {

/// Thrown when an iteration gives up, perhaps after it has solved some of its loads. All ranks
/// throw it.
struct Stalled : Error {
  Stalled() : Error("The iteration has stalled.") {}
};

/**
 * Factors the equations at a coarse order that just resolves the waves, and runs GMRES on those of
 * the full order. Each step applies a smoother, and then a correction from the coarse factors. It
 * needs legendre leaves.
 */
template <typename Number>
class TwoGridSolver : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  /// If a `borrowed` solver of the same equation on fewer nodes is given, it is the coarse level.
  /// Collective.
  TwoGridSolver(SystemPointer<Number> system, unsigned coarse_p, BuildOptions options,
                Patience patience, const SolverPointer<Number> &borrowed = {});

  /// Throws Stalled once `patience` returns false.
  SolveOutcome solve(const NodalLoads<Number> &loads) const override;

  SolverReport report() const override;
  SolverPointer<Number> coarse_level() const override { return coarse; }

private:
  /// The maps between the fine level's modes and the coarse nodes. `down` also divides by the
  /// nodes' weights.
  struct Transfer {
    LineMatrix down, up;
  };

  /// Puts the loads from `first` on into b, and their guesses and Dirichlet data into x.
  void load(const NodalLoads<Number> &loads, std::size_t first, const Vectors &b,
            const Vectors &x) const;
  void unload(const NodalLoads<Number> &loads, std::size_t first, const Vectors &x) const;

  /// Adds the coarse solutions for the loads r to z. It overwrites `work`.
  void correct(const Vectors &r, const Vectors &z, const Vectors &work, bool transposed) const;

  /// A leaf's entry `i` in a vector of the fine level, which may also hold coarse values.
  Number get(const double *vector, std::size_t leaf, std::size_t i) const;
  void set(double *vector, std::size_t leaf, std::size_t i, Number value) const;

  const unsigned coarse_p;
  const Patience patience;
  const bool is_borrowed;
  const FineLevel fine;
  SolverPointer<Number> coarse;
  std::map<const Modes *, Transfer> transfers;
  std::vector<std::size_t> offsets; ///< Where each leaf starts in a vector of the fine level.
  MemoryPlan::Gmres sizes;
};

} // namespace steklov::internal
