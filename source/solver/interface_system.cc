#include "solver/interface_system.h"

#include <algorithm>
#include <limits>

namespace steklov::internal {

template <typename Number>
InterfaceSystem<Number>::InterfaceSystem(const LinearSystem<Number> &system,
                                         const BuildOptions &build, const Method wanted)
    : system(system), options(build.tuning.interface) {
  const Communicator &communicator = system.communicator;
  symmetric = options.use_symmetry && system.is_symmetric();
  lay_out(std::vector<int>(system.operators.size()));
  if (options.analysis_only)
    return;
  if (system.has_simplices) {
    costs.emplace(system, system.topology, wanted, build);
    order = build.tuning.coarse_nodes.value_or(costs->choose(build.n_solves));
    costs->require_room(order);
    options.wrap_symmetric =
        options.wrap_symmetric.value_or(costs->wrapper_keeps_up(order, build.n_solves));
    bytes = costs->least_bytes(order, costs->needs_single_precision(order));
    return;
  }

  const double growth = double(size()) / std::max(system.skeleton->get().size().unknowns, 1.);
  const double n_entries = communicator.max(double(matrix->n_entries()));
  const auto needed = [&](const bool single_precision) {
    return MemoryPlan::interface_bytes(
        n_entries, growth * growth * system.skeleton->get().size().peak_entries, sizeof(Number),
        symmetric, single_precision, communicator.size());
  };
  options.single_precision = options.single_precision.value_or(!build.memory.fits(needed(false)));
  bytes = needed(*options.single_precision);
  build.memory.require("factoring its interface system", bytes);
}

template <typename Number>
void InterfaceSystem<Number>::lay_out(const std::vector<int> &n_pins) {
  matrix.reset();
  layout.emplace(system.communicator, system.family, system.skeleton->get(), system.topology,
                 system.operators, n_pins);
  if (size() >= std::size_t(std::numeric_limits<int>::max()))
    throw TooLarge(concat("The problem is too large for 32-bit indices: it has ", size(),
                          " interface unknowns."));
  system.communicator.together([&] { matrix.emplace(*layout, system.dim, symmetric); });
}

template <typename Number>
void InterfaceSystem<Number>::start(const std::vector<int> &n_pins) {
  if (system.communicator.any(n_pins != std::vector<int>(n_pins.size())))
    lay_out(n_pins);
  system.communicator.together([&] { matrix->allocate(); });
}

template <typename Number>
void InterfaceSystem<Number>::add(const std::size_t leaf, const Leaf<Number> &op,
                                  const Matrix<Number> &map) {
  for (const Link &row : links(leaf)) {
    for (const Link &column : links(leaf))
      matrix->add(row, column, &map(op.open_offset(row.slot), op.open_offset(column.slot)),
                  map.rows());
    if (row.slot == Skeleton::pin_slot || system.robin[leaf].empty() ||
        !system.topology[leaf].sides[row.slot].at_boundary)
      continue;
    const std::size_t n = op.n_on_face(), first = op.face_offset(row.slot);
    Matrix<Number> diagonal(n, n);
    for (std::size_t i = 0; i < n; ++i)
      diagonal(i, i) = system.robin[leaf][first + i];
    matrix->add(row, row, diagonal.data(), n, true);
  }
}

template <typename Number>
void InterfaceSystem<Number>::factor() {
  iteration.reset();
  FactorOptions own = options;
  if (costs) {
    own.single_precision = own.single_precision.value_or(costs->needs_single_precision(order));
    own.merges = symmetric && !*own.single_precision && costs->merges();
  }
  if (size() == 0)
    order = direct_order;
  else if (!iterates())
    solver.emplace(*matrix, system.communicator, own);
  else {
    // A leaf's pins are few, and belong to the coarse level.
    const std::size_t most = system.skeleton->get().face_size(order);
    std::vector<std::size_t> offsets{0};
    for (std::size_t block = 0; block + 1 < layout->offsets.size(); ++block)
      offsets.push_back(offsets.back() +
                        std::min(most, layout->offsets[block + 1] - layout->offsets[block]));
    iteration.emplace(*matrix, std::move(offsets), system.communicator, own);
  }
}

template <typename Number>
FactorReport InterfaceSystem<Number>::report() const {
  return solver ? solver->report() : iteration ? iteration->report() : FactorReport();
}

template <typename Number>
bool InterfaceSystem<Number>::iterate(const Number *right_side, Number *solution,
                                      const bool transposed, const double reduction) {
  const auto [next, most_steps] = costs->next_order(order, n_steps);
  unsigned steps = 0;
  const bool is_done =
      iteration->improve(right_side, solution, transposed, reduction, steps, most_steps);
  n_steps += steps;
  last_solve = {Method::two_grid, std::max(last_solve.iterations, steps), order};
  if (is_done)
    return true;
  if (next == order)
    throw TooLarge(concat("The problem is too large for the memory: the two-grid solve stalls at "
                          "the coarse order ",
                          order, ", and no higher one fits. It may also be singular."));
  order = next;
  factor();
  return false;
}

template <typename Number>
Matrix<Number> InterfaceSystem<Number>::solve(Matrix<Number> right_sides, const bool transposed,
                                              Matrix<Number> guesses, const double reduction) {
  if (options.analysis_only)
    fail("This solver was built only to predict its cost.");
  last_solve = {};
  if (iterates()) {
    Matrix<Number> whole = right_sides;
    if (guesses.empty())
      guesses = Matrix<Number>(size(), whole.columns());
    for (Matrix<Number> *shares : {&whole, &guesses})
      system.communicator.sum(shares->data(), shares->size());
    for (std::size_t j = 0; j < whole.columns() && iterates();)
      j += iterate(whole.column(j), guesses.column(j), transposed, reduction) ? 1 : 0;
    if (iterates())
      return guesses;
    last_solve = {};
  }
  return solver ? solver->solve(std::move(right_sides), transposed) : right_sides;
}

STEKLOV_CLASS_FOR_NUMBERS(InterfaceSystem);

} // namespace steklov::internal
