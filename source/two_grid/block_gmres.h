#pragma once

#include "base/least_squares.h"
#include "two_grid/vector_algebra.h"

namespace steklov::internal {

/// Flexible GMRES on the fine level, for several loads in step: each has its own Krylov space, and
/// they share the preconditioner's calls. It keeps its vectors from one solve to the next.
class BlockGmres {
public:
  /// Takes collected loads r, and sets z to about A^-1 r. The last two arguments are scratch
  /// vectors for it.
  using Preconditioner =
      std::function<void(const Vectors &r, const Vectors &z, const Vectors &, const Vectors &)>;

  /// Takes the number of steps done and a forecast of those still needed, and says whether to go
  /// on.
  using Patience = std::function<bool(unsigned, double)>;

  /// A load needs this many vectors, plus two for each step between restarts.
  static constexpr std::size_t n_other_vectors = 4;

  BlockGmres(const FineLevel &level, Preconditioner precondition, unsigned cycle_length);

  /// Makes room for `n` loads, and returns their right sides and their first guesses. Collective.
  std::pair<Vectors, Vectors> start(std::size_t n);

  /// Improves the guesses until each true residual is at rounding level, or `reduction` times its
  /// initial size. Returns false if the iteration stalls, or `patience` ends it. Collective.
  bool solve(double reduction, const Patience &patience);

  unsigned n_steps() const { return steps; }

private:
  struct Load {
    Doubles b, x, work;
    std::vector<Doubles> basis, images; ///< The v_j, which are not normalized, and their M v_j.
    std::vector<double> lengths;
    std::vector<std::vector<Complex>> overlaps; ///< Each v_j's products with the earlier ones.
    LeastSquares small;
    std::vector<double> history; ///< The residual before each step.
    double scale = 1, size = 0, enough = 0, last_true_residual = 0;
  };
  using Loads = std::vector<Load *>;

  double target(const Load &load) const;
  void normalize(const Loads &all);

  /// Starts a cycle from the true residuals, and drops the loads that are done. False on a stall.
  bool restart(Loads &active, double reduction);
  bool step(const Loads &active, std::size_t j);
  void finish_cycle(Load &load) const;
  double steps_left(const Load &load) const;

  const FineLevel &level;
  const VectorAlgebra algebra;
  const Preconditioner precondition;
  const unsigned cycle_length;
  double rounding = 0;
  std::vector<Load> loads;
  unsigned steps = 0;
};

} // namespace steklov::internal
