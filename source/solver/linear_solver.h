// This folder solves the discrete equations. Start at LinearSolver below, which every method
// implements. two_level_solver.cc is the paper's direct method, two_grid_solver.cc iterates on its
// coarse factors, and exchange_solver.cc factors nothing. method_choice.h picks between them.

#pragma once

#include "solver/linear_system.h"
#include "solver/memory_plan.h"
#include "solver/tuning.h"

namespace steklov::internal {

/// What the build of a solver may use.
struct BuildOptions {
  Device device = Device::automatic;
  MemoryPlan memory;
  double n_solves = 1;    ///< About how many loads will be solved.
  unsigned n_at_once = 1; ///< How many of them will come together.
  Tuning tuning;
  bool estimates = false;   ///< Whether an error estimate will follow.
  bool may_exchange = true; ///< Whether the automatic method may be the exchange.

  /// The relative error at which the exchange may stop, or 0 as in Settings. If it is not set, no
  /// solve may stop early, as each feeds the next one.
  std::optional<double> tolerance = {};

  /// As in Settings, but all ranks have one.
  std::function<void(const IterationProgress &)> iteration_progress = [](const auto &) {};

  /// Gets the name of a stage, and the share of it that is done. One thread at a time calls it.
  std::function<void(const std::string &, double)> progress = [](const std::string &, double) {};
};

/// The right-hand sides of a solve, and where the solutions go. The functions get a leaf, the index
/// of a load, and that leaf's vector. Threads call them side by side.
template <typename Number>
struct NodalLoads {
  template <typename Entry>
  using Visit = std::function<void(std::size_t, std::size_t, const NodalVector<Entry> &)>;

  std::size_t count = 1;
  std::size_t n_more = 0; ///< The loads that are known to follow in later solves.
  bool has_source = true, has_dirichlet_data = true;

  /// Whether to solve the transposed equations, in the product of Leaf::weights(). They take no
  /// Dirichlet data.
  bool transposed = false;

  /// If set, a solver may skip the unmarked leaves: they have no data, and nobody needs their
  /// solution.
  const std::vector<char> *active = nullptr;

  /// If set, only the marked leaves have data.
  const std::vector<char> *loaded = nullptr;

  /// If positive, an iteration may stop once it has cut the residual by this factor.
  double reduction = 0;

  /// The exchange improves a guess for at least this many steps, so that the waves of its errors
  /// can cross the domain.
  unsigned least_steps = 0;

  /// Whether the exchange, when it improves a guess, may leave out the leaves in a matched layer
  /// from its calls of `take`.
  bool skips_layers = false;

  /// Fills a vector of zeros with f at the inner nodes, with u on the Dirichlet faces, and with the
  /// leaf's share of the flux data, per reference area, on the other faces. Without `has_source`
  /// the inner vector is empty. It may be called again for the same load.
  Visit<Number> fill;

  /// If set, this fills in the values at which an iteration starts.
  Visit<Number> guess;

  /// If set, this gives the boundary vector g of a leaf whose load holds the terms A_ib g and
  /// A_bb g, or else null. Those terms are large and nearly cancel, which would cost the exchange
  /// digits, so it starts from g.
  std::function<const std::vector<Number> *(std::size_t, std::size_t)> lifted;

  /// Gets the solution.
  Visit<const Number> take;
};

/// If any constant can be added to u, a load has a solution only if its source and its boundary
/// flux balance. This says by how much they do not.
struct Imbalance {
  Complex defect = 0; ///< The integral of the constant that must be taken from f.
  double size = 0;    ///< The integrals of |f| and of the Neumann data's magnitude.

  double share() const { return size > 0 ? std::abs(defect) / size : 0; }
};

struct SolveOutcome {
  SolveReport report = {};
  std::vector<Imbalance> imbalances = {}; ///< One for each load, if the constant is free.
};

/// What a solver is, and what it has done so far on this rank.
struct SolverReport {
  Method method = Method::direct;
  Device device = Device::cpu;
  std::size_t n_unknowns = 0; ///< The size of the interface system at the full order.
  double factor_seconds = 0;
  FactorReport factors;
  LeafWork leaf_work;
  std::string warning;    ///< Says why a GPU is not used, if there is one.
  bool is_open = false;   ///< Whether the equations have waves, and those can leave.
  double held_bytes = 0;  ///< What the exchange holds between its solves.
  double solve_bytes = 0; ///< What a solve needs at least, beyond what the solver holds.
};

/// Says whether an iteration should go on. It gets the number of loads that are still to be solved,
/// the steps so far, and an estimate of the steps that are left.
using Patience = std::function<bool(std::size_t, unsigned, double)>;

/// A method for one LinearSystem. solve() is collective, and runs one call at a time.
template <typename Number>
class LinearSolver : public std::enable_shared_from_this<LinearSolver<Number>> {
public:
  using Pointer = std::shared_ptr<const LinearSolver>;

  explicit LinearSolver(SystemPointer<Number> given) : system(std::move(given)) {}
  virtual ~LinearSolver() = default;

  /// Solves the equations or their transpose, or improves a guess, as `loads` ask.
  virtual SolveOutcome solve(const NodalLoads<Number> &loads) const = 0;

  virtual SolverReport report() const = 0;

  /// The cheapest solver that this one holds: its coarse level, or else itself.
  virtual Pointer coarse_level() const { return this->shared_from_this(); }

  const SystemPointer<Number> system;
};

template <typename Number>
using SolverPointer = typename LinearSolver<Number>::Pointer;

} // namespace steklov::internal
