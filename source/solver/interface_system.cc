#include "solver/interface_system.h"

#include "support/resources.h"

#include <algorithm>
#include <limits>

namespace steklov::internal {

template <typename Number>
InterfaceSystem<Number>::InterfaceSystem(const LeafProblem<Number> &problem,
                                         const Skeleton &skeleton, const BuildOptions &build)
    : problem(problem), skeleton(skeleton), options(build.tuning.interface) {
  const Communicator &communicator = problem.communicator;
  symmetric = options.use_symmetry && problem.is_symmetric();
  lay_out(std::vector<int>(problem.operators.size()));
  if (options.analysis_only)
    return;

  const double growth = double(size()) / std::max(skeleton.size().unknowns, 1.);
  const double n_entries = communicator.max(double(matrix->n_entries()));
  const auto needed = [&](const bool single_precision) {
    return interface_memory(n_entries, growth * growth * skeleton.size().peak_entries,
                            sizeof(Number), symmetric, single_precision, communicator.size());
  };
  options.single_precision = options.single_precision.value_or(needed(false) > build.memory);
  bytes = needed(*options.single_precision);
  require_memory("factoring its interface system", bytes, build.memory);
}

template <typename Number>
void InterfaceSystem<Number>::lay_out(const std::vector<int> &n_pins) {
  const std::vector<LeafPointer<Number>> leaves(problem.operators.begin(), problem.operators.end());
  matrix.reset();
  layout.emplace(problem.communicator, problem.family, skeleton, problem.topology, leaves, n_pins);
  if (size() >= std::size_t(std::numeric_limits<int>::max()))
    throw TooLarge(concat("The problem is too large for 32-bit indices: it has ", size(),
                          " interface unknowns."));
  problem.communicator.together([&] { matrix.emplace(*layout, skeleton.dim, symmetric); });
}

template <typename Number>
void InterfaceSystem<Number>::start(const std::vector<int> &n_pins) {
  if (problem.communicator.any(n_pins != std::vector<int>(n_pins.size())))
    lay_out(n_pins);
  problem.communicator.together([&] { matrix->allocate(); });
}

template <typename Number>
void InterfaceSystem<Number>::add(const std::size_t leaf, const Leaf<Number> &op,
                                  const Matrix<Number> &map) {
  for (const Link &row : links(leaf)) {
    for (const Link &column : links(leaf))
      matrix->add(row, column, &map(op.open_offset(row.slot), op.open_offset(column.slot)),
                  map.rows());
    if (row.slot == Skeleton::pin_slot || problem.robin[leaf].empty() ||
        !problem.topology[leaf].sides[row.slot].at_boundary)
      continue;
    const std::size_t n = op.n_on_face(row.slot), first = op.face_offset(row.slot);
    Matrix<Number> diagonal(n, n);
    for (std::size_t i = 0; i < n; ++i)
      diagonal(i, i) = problem.robin[leaf][first + i];
    matrix->add(row, row, diagonal.data(), n);
  }
}

template <typename Number>
void InterfaceSystem<Number>::factor() {
  if (size() > 0)
    solver.emplace(*matrix, problem.communicator, options);
}

template <typename Number>
Matrix<Number> InterfaceSystem<Number>::solve(Matrix<Number> right_sides,
                                              const bool transposed) const {
  if (options.analysis_only)
    fail("This solver was built only to predict its cost.");
  return solver ? solver->solve(std::move(right_sides), transposed) : right_sides;
}

template class InterfaceSystem<double>;
template class InterfaceSystem<Complex>;

} // namespace steklov::internal
