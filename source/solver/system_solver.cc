#include "solver/system_solver.h"

#include "support/resources.h"

namespace steklov::internal {
namespace {

/// Stands for the direct method.
constexpr unsigned full = most_nodes;

/// GMRES often rests for this many steps while it finds the waves that the coarse level misplaces.
constexpr unsigned fewest_steps = 20;

/// More steps than these are a stall, and the first is already slow.
constexpr unsigned slow_steps = 50, stalled_steps = 150, most_steps = 1000;

/// No coarse level is dropped before its steps have cost this share of the next one.
constexpr double least_share = 0.3;

} // namespace

template <typename Number>
SystemSolver<Number>::SystemSolver(LeafProblem<Number> given, Skeleton faces, BuildOptions allowed,
                                   const Method method, const double n_loads,
                                   const Factored &borrowed)
    : problem(std::move(given)), skeleton(std::move(faces)), wanted(method), n_loads(n_loads),
      options(std::move(allowed)) {
  if (problem.family == NodeFamily::legendre && !options.tuning.interface.analysis_only)
    costs.emplace(problem, skeleton, options.memory);
  if (borrowed) {
    unsigned order = 0;
    for (const auto &op : borrowed->problem.operators)
      order = std::max(order, op->reference->p);
    require_memory("iterating on it", costs->fine_bytes(), options.memory);
    build(unsigned(problem.communicator.max(order)), borrowed);
  } else
    build(costs && method != Method::direct ? first_order() : full);
  options.progress = [](const std::string &, double) {}; // The user's may be gone by a later build.
}

template <typename Number>
unsigned SystemSolver<Number>::first_order() const {
  if (options.tuning.coarse_nodes)
    return *options.tuning.coarse_nodes;
  const unsigned order = costs->best_order(n_loads, wanted == Method::automatic);
  require_memory("iterating on it", order == full ? 0 : costs->fine_bytes(), options.memory);
  if (order != full && costs->n_steps(order) > most_steps && !costs->fits(full))
    throw TooLarge(
        "The problem is too large for the memory: each coarse order that fits misses the "
        "waves. Use fewer cells at a higher p, or more memory.");
  return order;
}

template <typename Number>
void SystemSolver<Number>::build(const unsigned coarse_p, const Factored &borrowed) const {
  BuildOptions chosen = options;
  chosen.n_solves = n_loads;
  if (costs && !chosen.tuning.interface.wrap_symmetric)
    chosen.tuning.interface.wrap_symmetric = costs->wrapper_keeps_up(coarse_p, n_loads);
  if (coarse_p == full) {
    direct = std::make_shared<TwoLevelSolver<Number>>(problem, skeleton, chosen);
    two_grid.reset();
    return;
  }
  if (!fine)
    fine.emplace(problem.communicator, skeleton, problem.topology, problem.operators,
                 problem.robin);
  chosen.memory -= costs->fine_bytes();
  chosen.n_solves *= costs->n_steps(coarse_p);
  chosen.tuning.interface.refine = false;
  two_grid =
      std::make_shared<TwoGridSolver<Number>>(problem, skeleton, *fine, coarse_p, chosen, borrowed);
  usual_steps = costs->n_steps(coarse_p);
}

template <typename Number>
bool SystemSolver<Number>::try_to_build(const unsigned coarse_p) const {
  if (coarse_p >= too_large)
    return false;
  try {
    options.memory = std::min(options.memory, problem.communicator.available_memory());
    build(coarse_p);
    return true;
  } catch (const TooLarge &) {
    too_large = coarse_p;
    return false;
  }
}

template <typename Number>
bool SystemSolver<Number>::is_patient(const unsigned order, const unsigned next,
                                      const unsigned n_steps, const double n_left,
                                      const std::size_t count) const {
  if (next >= too_large || n_steps >= most_steps || options.tuning.coarse_nodes_are_fixed)
    return n_steps < most_steps;
  const double step = double(count) * costs->step(order), price = costs->build(next);
  return n_steps < fewest_steps ||
         n_steps + n_left < (wanted == Method::automatic ? slow_steps : stalled_steps) ||
         n_steps * step < least_share * price || n_left * step < price;
}

template <typename Number>
SolveReport SystemSolver<Number>::solve(const NodalLoads<Number> &loads,
                                        const std::size_t n_more) const {
  const std::lock_guard lock(mutex);
  const auto saving = [&] {
    return usual_steps * costs->step(two_grid->coarse_p) - costs->direct_solve();
  };
  // Paying for the factors once they would have paid for themselves at most doubles the cost.
  if (two_grid && wanted == Method::automatic && loads.reduction == 0 && costs->fits(full) &&
      regret + double(loads.count + n_more) * saving() > costs->build(full))
    try_to_build(full);

  while (const auto solver = two_grid) {
    const unsigned next = costs->next_order(solver->coarse_p);
    const auto n_steps = solver->solve(loads, [&](const unsigned done, const double left) {
      return is_patient(solver->coarse_p, next, done, left, loads.count);
    });
    if (n_steps && loads.reduction == 0 && two_grid) {
      usual_steps = *n_steps;
      regret += double(loads.count) * saving();
    }
    if (n_steps)
      return {Method::two_grid, *n_steps, solver->coarse_p};
    if (next >= too_large)
      throw TooLarge(concat("The problem is too large for the memory: the two-grid solve stalls at "
                            "the coarse order ",
                            solver->coarse_p,
                            ", and no higher one fits. It "
                            "may also be singular, or have very thin cells."));
    try_to_build(next);
  }
  direct->solve(loads);
  return {};
}

template <typename Number>
auto SystemSolver<Number>::factored() const -> Factored {
  const std::lock_guard lock(mutex);
  return two_grid ? two_grid->coarse : direct;
}

template <typename Number>
Method SystemSolver<Number>::method() const {
  const std::lock_guard lock(mutex);
  return two_grid ? Method::two_grid : Method::direct;
}

template <typename Number>
std::size_t SystemSolver<Number>::n_unknowns() const {
  return method() == Method::direct ? factored()->interface.size()
                                    : std::size_t(skeleton.size().unknowns);
}

template class SystemSolver<double>;
template class SystemSolver<Complex>;

} // namespace steklov::internal
