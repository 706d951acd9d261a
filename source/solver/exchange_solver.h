#pragma once

#include "solver/exchange_field.h"

#include <mutex>

namespace steklov::internal {

/**
 * Solves the equations of legendre leaves with no factorization. In each round, a WaveIteration
 * solves for the residual in single precision, and an ExchangeField adds that to the solution.
 */
template <typename Number>
class ExchangeSolver : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  /// Collective. Once `patience` returns false, a solve ends with the accuracy that it has. It then
  /// says so in its report's warning, or by an Error if no digit holds or none may be lost.
  ExchangeSolver(SystemPointer<Number> system, BuildOptions options, Patience patience);

  SolveOutcome solve(const NodalLoads<Number> &loads) const override;
  SolverReport report() const override;

private:
  /// The network of the equations or of their transpose, with the back end that works on it.
  struct Engine {
    Engine(const LinearSystem<Number> &system, const BuildOptions &options, bool transposed);

    const Network network;
    std::unique_ptr<WaveBackend> backend;
    double best_gain; ///< One round cannot cut the error by more than about this factor.
  };

  class Run;

  /// The vectors of waves that all ranks have room for now. Collective.
  std::size_t room_for_vectors(const Engine &engine) const;

  const BuildOptions options;
  const Patience patience;
  const bool is_symmetric;
  std::size_t n_unknowns = 0;
  MemoryPlan::ExchangeBytes bytes;

  mutable std::recursive_mutex mutex;
  mutable std::array<std::optional<Engine>, 2> engines; ///< The second is built when needed.
};

/// The direction of the terms that absorb, as LeafBox takes it. Collective.
template <typename Number>
Complex direction_of_loss(const LinearSystem<Number> &system);

} // namespace steklov::internal
