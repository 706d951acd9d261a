#include "solver/interface_system.h"

#include <algorithm>
#include <limits>

namespace steklov::internal {

template <typename Number>
InterfaceSystem<Number>::InterfaceSystem(const LinearSystem<Number> &system,
                                         const BuildOptions &build)
    : system(system), options(build.tuning.interface) {
  const Communicator &communicator = system.communicator;
  symmetric = options.use_symmetry && system.is_symmetric();
  lay_out(std::vector<int>(system.operators.size()));
  if (options.analysis_only)
    return;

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
  const std::vector<LeafPointer<Number>> leaves(system.operators.begin(), system.operators.end());
  matrix.reset();
  layout.emplace(system.communicator, system.family, system.skeleton->get(), system.topology,
                 leaves, n_pins);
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
    const std::size_t n = op.n_on_face(row.slot), first = op.face_offset(row.slot);
    Matrix<Number> diagonal(n, n);
    for (std::size_t i = 0; i < n; ++i)
      diagonal(i, i) = system.robin[leaf][first + i];
    matrix->add(row, row, diagonal.data(), n);
  }
}

template <typename Number>
void InterfaceSystem<Number>::factor() {
  if (size() > 0)
    solver.emplace(*matrix, system.communicator, options);
}

template <typename Number>
Matrix<Number> InterfaceSystem<Number>::solve(Matrix<Number> right_sides,
                                              const bool transposed) const {
  if (options.analysis_only)
    fail("This solver was built only to predict its cost.");
  return solver ? solver->solve(std::move(right_sides), transposed) : right_sides;
}

STEKLOV_CLASS_FOR_NUMBERS(InterfaceSystem);

} // namespace steklov::internal
