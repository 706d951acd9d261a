#include "leaf/interior/leaf_method.h"

#include "leaf/interior/iterative_leaf.h"
#include "leaf/interior/separable_leaf.h"
#include "support/resources.h"

namespace steklov::internal {
namespace {

/// The worst eigenvectors that refinement can make up for, and that still precondition well.
constexpr double refined_condition = 1e9, iterated_condition = 1e4;

constexpr double large_matrix = 1e9; ///< In bytes. Only for this is the free memory looked up.

/// The operations that LAPACK does in the time that a matrix entry takes to come from memory.
constexpr double memory_cost = 20;

/// With more columns than these, a dense solve no longer waits for the memory.
constexpr double most_sharing = 8;

/// An iteration needs about this many steps at best, and has failed after that many.
constexpr double fewest_steps = 4, most_steps = 3000;

} // namespace

LeafCosts::LeafCosts(const LeafAction &action, const LeafPlan &plan)
    : action(action), method(plan.method), n_further_solves(plan.n_further_solves),
      n_sharing(std::min(plan.n_sharing, most_sharing)), n(action.reference.p - 2),
      size(double(action.reference.n_inner())), arithmetic(action.is_real() ? 1 : 4),
      rate(std::min(1.5, 0.55 + 200 / size)) {}

double LeafCosts::step(const unsigned n_contractions) const {
  return arithmetic * size * (2 * n * (2 * action.reference.dim + n_contractions) + 30);
}

double LeafCosts::dense_solve() const {
  return rate * memory_cost / n_sharing * std::sqrt(arithmetic) * size * size;
}

double LeafCosts::allowance(const std::size_t n_columns) const {
  const double most = most_steps * step(action.reference.dim), columns = double(n_columns);
  const double dense = rate * arithmetic * size * size * (2 * size / 3 + 2 * columns) +
                       (2 + n_further_solves) * dense_solve();
  const double bytes = dense_bytes(action);
  if (method == LeafMethod::iterative || (bytes > large_matrix && bytes > available_memory()))
    return most;
  return std::min(most, dense / (columns + n_further_solves));
}

double LeafCosts::trial_solve(const InteriorSolver &solver) const {
  std::vector<Planar> probe{probe_vector(action)};
  const double before = thread_flops();
  return solver.solve(action, probe, allowance(1)) ? thread_flops() - before : HUGE_VAL;
}

std::unique_ptr<InteriorSolver> LeafCosts::make_fast_solver(const std::size_t n_columns) const {
  if (method == LeafMethod::dense)
    return nullptr;
  // Strong convection makes the eigenvectors nearly parallel. Refinement mends some of that;
  // beyond it, convection is left to the iteration.
  for (const bool convection : {true, false}) {
    SeparablePart part(action, convection);
    const bool separable = part.is_exact() && method == LeafMethod::automatic;
    unsigned n_contractions = part.remainder_is_whole ? 0 : 3 * action.reference.dim;
    for (const Term &term : part.remainder)
      for (const unsigned order : term.orders)
        n_contractions += order > 0 ? 1 : 0;
    const double eigenpairs = rate * arithmetic * action.reference.dim * n * n * (5000 + 150 * n);
    if (!separable && method == LeafMethod::automatic &&
        allowance(n_columns) < fewest_steps * step(n_contractions) +
                                   eigenpairs / (double(n_columns) + n_further_solves))
      return nullptr;

    auto basis = Eigenbasis::make(action, part.axes);
    if (!basis || !(basis->condition() < (separable ? refined_condition : iterated_condition)))
      continue;
    if (separable)
      return std::make_unique<SeparableSolver>(action, std::move(part), std::move(*basis));
    return std::make_unique<IterativeSolver>(action, std::move(part), std::move(*basis), n_columns);
  }
  return nullptr;
}

} // namespace steklov::internal
