#include "solver/method_choice.h"

#include "solver/cost_model.h"
#include "solver/exchange_solver.h"
#include "solver/two_grid_solver.h"
#include "solver/two_level_solver.h"

namespace steklov::internal {
namespace {

/// The coarse order that stands for the direct method.
constexpr unsigned full_order = most_nodes;

/// GMRES often makes no progress for this many steps while it finds the waves that the coarse level
/// misplaces.
constexpr unsigned fewest_steps = 20;

/// The automatic method may replace a coarse level that needs `slow_steps`, and the two-grid method
/// one that needs `stalled_steps`. At `most_steps` any iteration is given up.
constexpr unsigned slow_steps = 50, stalled_steps = 150, most_steps = 1000;

/// No coarse level is dropped before its steps have cost this share of building the next one.
constexpr double least_spent = 0.3;

template <typename Number>
class MethodChoice : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  MethodChoice(SystemPointer<Number> given, BuildOptions allowed, const Method wanted,
               const SolverPointer<Number> &coarse)
      : LinearSolver<Number>(std::move(given)), wanted(wanted), state{std::move(allowed)} {
    if (system->family == NodeFamily::legendre && !state.options.tuning.interface.analysis_only)
      costs.emplace(*system, state.options.memory);
    build(coarse ? order_of(*coarse) : first_order(), coarse);
    // The user's function may be gone by a later build.
    state.options.progress = BuildOptions().progress;
  }

  SolveOutcome solve(const NodalLoads<Number> &loads) const override {
    const std::lock_guard lock(mutex);
    const bool is_whole_solve = loads.reduction == 0;
    // Turn to the direct method once it would have saved as much as its build costs. However many
    // loads follow, that is at most twice as costly as the best choice.
    if (state.order != full_order && wanted == Method::automatic && is_whole_solve &&
        costs->fits(full_order) &&
        state.missed_savings + double(loads.count + loads.n_more) * saving() >
            costs->build(full_order))
      try_to_build(full_order);

    for (;;)
      try {
        // Hold a copy of the pointer, as a user's field may start another solve, which may replace
        // the solver.
        SolveOutcome outcome = SolverPointer<Number>(state.solver)->solve(loads);
        if (state.order != full_order && is_whole_solve) {
          state.usual_steps = outcome.report.iterations;
          state.missed_savings += double(loads.count) * saving();
        }
        return outcome;
      } catch (const Stalled &) {
        const unsigned next = costs->next_order(state.order);
        if (next >= state.too_large)
          throw TooLarge(concat("The problem is too large for the memory: the two-grid solve "
                                "stalls at the coarse order ",
                                state.order,
                                ", and no higher one fits. It may also be singular, or have very "
                                "thin cells."));
        try_to_build(next);
      }
  }

  SolverReport report() const override {
    const std::lock_guard lock(mutex);
    return state.solver->report();
  }

  SolverPointer<Number> coarse_level() const override {
    const std::lock_guard lock(mutex);
    return state.solver->coarse_level();
  }

private:
  unsigned order_of(const LinearSolver<Number> &coarse) const {
    state.options.memory.require("iterating on it", costs->fine_bytes());
    unsigned order = 0;
    for (const auto &op : coarse.system->operators)
      order = std::max(order, op->reference->p);
    return unsigned(system->communicator.max(order));
  }

  unsigned first_order() const {
    if (!costs || wanted == Method::direct)
      return full_order;
    if (state.options.tuning.coarse_nodes)
      return *state.options.tuning.coarse_nodes;
    const unsigned order = costs->best_order(state.options.n_solves, wanted == Method::automatic);
    if (order == full_order)
      return order;
    state.options.memory.require("iterating on it", costs->fine_bytes());
    if (costs->n_steps(order) > most_steps && !costs->fits(full_order))
      throw TooLarge("The problem is too large for the memory: each coarse order that fits misses "
                     "the waves. Use fewer cells at a higher p, or more memory.");
    return order;
  }

  /// Replaces the solver by the one for this coarse order, unless that throws.
  void build(const unsigned order, SolverPointer<Number> coarse = {}) const {
    BuildOptions options = state.options;
    if (costs && !options.tuning.interface.wrap_symmetric)
      options.tuning.interface.wrap_symmetric = costs->wrapper_keeps_up(order, options.n_solves);
    if (order == full_order)
      state.solver = std::make_shared<TwoLevelSolver<Number>>(system, options);
    else {
      options.memory = options.memory.after(costs->fine_bytes());
      options.n_solves *= costs->n_steps(order);
      const auto patience = [this, order, next = costs->next_order(order)](
                                const std::size_t n_loads, const unsigned done, const double left) {
        return is_patient(double(n_loads) * costs->step(order), next, done, left);
      };
      state.solver =
          std::make_shared<TwoGridSolver<Number>>(system, order, options, patience, coarse);
      state.usual_steps = costs->n_steps(order);
    }
    state.order = order;
  }

  /// Calls build(). If the order does not fit, it notes that and keeps the current solver.
  void try_to_build(const unsigned order) const {
    if (order >= state.too_large)
      return;
    try {
      state.options.memory = state.options.memory.updated(system->communicator);
      build(order);
    } catch (const TooLarge &) {
      state.too_large = order;
    }
  }

  /// The seconds that the direct method would save on each load.
  double saving() const {
    return state.usual_steps * costs->step(state.order) - costs->direct_solve();
  }

  /// Whether to go on iterating, rather than build the `next` coarse order. Each step takes `step`
  /// seconds, and about `n_left` more are needed.
  bool is_patient(const double step, const unsigned next, const unsigned n_steps,
                  const double n_left) const {
    if (next >= state.too_large || n_steps >= most_steps ||
        state.options.tuning.coarse_nodes_are_fixed)
      return n_steps < most_steps;
    const double price = costs->build(next);
    return n_steps < fewest_steps ||
           n_steps + n_left < (wanted == Method::automatic ? slow_steps : stalled_steps) ||
           n_steps * step < least_spent * price || n_left * step < price;
  }

  /// What the solves so far have led to.
  struct State {
    BuildOptions options;
    SolverPointer<Number> solver = {};
    unsigned order = full_order;
    unsigned too_large = full_order + 1; ///< The lowest order that has proved not to fit.
    double missed_savings = 0;           ///< The sum of saving() over the loads so far.
    double usual_steps = 0;
  };

  const Method wanted;
  std::optional<CostModel> costs; ///< Only the legendre family has a choice.
  mutable std::recursive_mutex mutex;
  mutable State state;
};

} // namespace

template <typename Number>
SolverPointer<Number> make_solver(SystemPointer<Number> system, BuildOptions options,
                                  const Method wanted, const SolverPointer<Number> &coarse) {
  if (wanted == Method::exchange && system->family == NodeFamily::legendre)
    return std::make_shared<ExchangeSolver<Number>>(
        system, options, [](unsigned n, double, std::size_t) { return n < 3000; });
  return std::make_shared<MethodChoice<Number>>(std::move(system), std::move(options), wanted,
                                                coarse);
}

STEKLOV_FOR_NUMBERS(make_solver);

} // namespace steklov::internal
