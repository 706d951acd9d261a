#pragma once

#include "interface/interface_solver.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// The paper's sparse matrix T, from its layout to its factors. The constructor, start(), factor()
/// and solve() are collective.
template <typename Number>
class InterfaceSystem {
public:
  using Link = typename Layout<Number>::Link;

  /// Throws TooLarge if T's factors would not fit into the memory. `system` must outlive this
  /// object.
  InterfaceSystem(const LinearSystem<Number> &system, const BuildOptions &options);

  /// Sets T to zero, with an unknown for each of a leaf's `n_pins` pinned nodes (see
  /// leaf/resonance.h).
  void start(const std::vector<int> &n_pins);

  /// Adds a leaf's DtN map, on the open faces of `op`, and its Robin terms. Threads may do so at
  /// once.
  void add(std::size_t leaf, const Leaf<Number> &op, const Matrix<Number> &map);

  void factor();

  /// Takes this rank's share of the right-hand sides, and gives the whole solutions.
  Matrix<Number> solve(Matrix<Number> right_sides, bool transposed = false) const;

  std::size_t size() const { return layout->n_unknowns(); }
  const std::vector<Link> &links(const std::size_t leaf) const { return layout->links[leaf]; }
  std::size_t first_row(const Link &link) const { return layout->offsets[link.block]; }
  FactorReport report() const { return solver ? solver->report() : FactorReport(); }

  bool is_symmetric() const { return symmetric; }

  double bytes = 0; ///< The memory that a rank is expected to need for T and its factors.

private:
  void lay_out(const std::vector<int> &n_pins);

  const LinearSystem<Number> &system;

  FactorOptions options;
  bool symmetric;
  std::optional<Layout<Number>> layout;
  std::optional<InterfaceMatrix<Number>> matrix;
  std::optional<InterfaceSolver<Number>> solver;
};

} // namespace steklov::internal
