#include "solver/method_choice.h"

#include "solver/cost_model.h"
#include "solver/exchange_solver.h"
#include "solver/two_grid_solver.h"
#include "solver/two_level_solver.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// GMRES often makes no progress for this many steps while it finds the waves that the coarse level
/// misplaces.
constexpr unsigned fewest_steps = 20;

/// The automatic method may replace a coarse level that needs `slow_steps`, and the two-grid method
/// one that needs `stalled_steps`.
constexpr unsigned slow_steps = 50, stalled_steps = 150;

/// The exchange is not judged before it has taken the steps that the cost model has predicted, or
/// `wanted_exchange_steps` if those are fewer. If the user has asked for it, it may take that many
/// more. If nothing else fits, it goes on for as long as it promises to end within `last_resort`
/// times their sum.
constexpr double wanted_exchange_steps = 2000, last_resort = 3;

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
      costs.emplace(*system, system->topology, wanted, state.options);
    build(coarse ? order_of(*coarse) : first_order(), coarse);
    // The user's function may be gone by a later build.
    state.options.progress = BuildOptions().progress;
  }

  SolveOutcome solve(const NodalLoads<Number> &loads) const override {
    const std::lock_guard lock(mutex);
    const bool is_whole_solve = loads.reduction == 0;
    if (wanted == Method::automatic && is_whole_solve)
      factor_if_it_pays(double(loads.count + loads.n_more));

    for (;;)
      try {
        // Hold a copy of the pointer, as a user's field may start another solve, which may replace
        // the solver.
        SolveOutcome outcome = SolverPointer<Number>(state.solver)->solve(loads);
        if (state.order != direct_order && is_whole_solve) {
          state.usual_steps = outcome.report.iterations;
          state.n_loads += double(loads.count);
          if (state.order != exchange_order)
            state.missed_savings += double(loads.count) * saving();
        }
        return outcome;
      } catch (const Stalled &) {
        const unsigned next = order_after_stall(double(loads.count + loads.n_more));
        if (next >= state.too_large && state.order != exchange_order)
          throw TooLarge(concat("The problem is too large for the memory: the two-grid solve "
                                "stalls at the coarse order ",
                                state.order, ", and the next needs about ", std::setprecision(2),
                                costs->least_bytes(next) / 1e9,
                                " GB. It may also be singular, or have very thin cells."));
        try_to_build(next);
      }
  }

  SolverReport report() const override {
    const std::lock_guard lock(mutex);
    SolverReport result = state.solver->report();
    result.is_open = costs && costs->exchange->is_open();
    return result;
  }

  SolverPointer<Number> coarse_level() const override {
    const std::lock_guard lock(mutex);
    return state.order == exchange_order ? this->shared_from_this() : state.solver->coarse_level();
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
      return direct_order;
    if (state.options.tuning.coarse_nodes)
      return *state.options.tuning.coarse_nodes;
    const double n_loads = state.options.n_solves;
    const unsigned order =
        state.options.may_exchange ? costs->choose(n_loads) : costs->best_order(n_loads, true);
    if (order != direct_order)
      costs->require_room(order);
    return order;
  }

  /// Turns to a method with more factors once it would have saved as much as its build costs.
  /// However many loads follow, that is at most twice as costly as the best choice.
  void factor_if_it_pays(const double n_coming) const {
    if (state.order == exchange_order) {
      const double n_loads = state.n_loads + n_coming;
      if (n_loads > state.options.n_solves &&
          costs->factoring_beats(n_loads * costs->exchange->solve(state.usual_steps), n_loads))
        try_to_build(costs->best_order(n_loads, true));
    } else if (state.order != direct_order && costs->fits(direct_order) &&
               state.missed_savings + n_coming * saving() > costs->build(direct_order))
      try_to_build(direct_order);
  }

  unsigned order_after_stall(const double n_loads) const {
    return state.order == exchange_order
               ? costs->best_order(std::max(n_loads, state.options.n_solves), true)
               : costs->next_order(state.order);
  }

  /// Replaces the solver by the one for this coarse order, unless that throws.
  void build(const unsigned order, SolverPointer<Number> coarse = {}) const {
    BuildOptions options = state.options;
    if (costs && order != exchange_order && !options.tuning.interface.wrap_symmetric)
      options.tuning.interface.wrap_symmetric = costs->wrapper_keeps_up(order, options.n_solves);
    if (order == direct_order)
      state.solver = std::make_shared<TwoLevelSolver<Number>>(system, options);
    else if (order == exchange_order) {
      if (costs->exchange->goes_to_rounding)
        options.tolerance = std::numeric_limits<double>::epsilon();
      state.solver = std::make_shared<ExchangeSolver<Number>>(
          system, options,
          [this](const std::size_t n_loads, const unsigned done, const double left) {
            return is_patient_with_exchange(double(n_loads), done, left);
          });
      state.usual_steps = costs->exchange->n_steps;
    } else {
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
    if (next >= state.too_large || n_steps >= CostModel::most_steps ||
        state.options.tuning.coarse_nodes_are_fixed)
      return n_steps < CostModel::most_steps;
    const double price = costs->build(next);
    return n_steps < fewest_steps ||
           n_steps + n_left < (wanted == Method::automatic ? slow_steps : stalled_steps) ||
           n_steps * step < least_spent * price || n_left * step < price;
  }

  /// Whether to go on with the exchange. Throws Stalled if factoring is the better way on.
  bool is_patient_with_exchange(const double n_loads, const unsigned n_steps,
                                const double n_left) const {
    const ExchangeCosts &exchange = *costs->exchange;
    const double expected = exchange.is_open() ? exchange.n_steps : 0;
    const double allowed = expected + wanted_exchange_steps;
    if (n_steps < std::clamp(expected, 10. * fewest_steps, wanted_exchange_steps) ||
        (wanted == Method::exchange &&
         n_steps + n_left < std::min(allowed, 2 * wanted_exchange_steps)))
      return true;
    const bool is_hopeless = !(n_steps + n_left < last_resort * allowed);
    const double spent = n_steps * exchange.step;
    const double to_come = (n_left + (n_loads - 1) * (n_steps + n_left)) * exchange.step;
    // The recent rate may promise an end again and again, so the time spent counts by itself too.
    const double worth = std::clamp(to_come, least_spent * spent, spent / least_spent);
    if (costs->factoring_beats(is_hopeless ? HUGE_VAL : worth, n_loads))
      if (order_after_stall(n_loads) < state.too_large)
        throw Stalled();
    return !is_hopeless || n_steps < allowed / last_resort;
  }

  /// What the solves so far have led to.
  struct State {
    BuildOptions options;
    SolverPointer<Number> solver = {};
    unsigned order = direct_order;
    unsigned too_large = direct_order + 1; ///< The lowest order that has proved not to fit.
    double missed_savings = 0;             ///< The sum of saving() over the loads so far.
    double usual_steps = 0, n_loads = 0;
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
  if (system->has_simplices) // Their interface system makes the choice.
    return std::make_shared<TwoLevelSolver<Number>>(std::move(system), options, wanted);
  return std::make_shared<MethodChoice<Number>>(std::move(system), std::move(options), wanted,
                                                coarse);
}

STEKLOV_FOR_NUMBERS(make_solver);

} // namespace steklov::internal
