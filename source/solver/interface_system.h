#pragma once

#include "interface/interface_iteration.h"
#include "solver/simplex_costs.h"

#include <optional>

namespace steklov::internal {

/// The paper's sparse matrix T, from its layout to its factors. On simplices it may factor only the
/// faces' lower modes, and iterate. The constructor, start(), factor() and solve() are collective.
template <typename Number>
class InterfaceSystem {
public:
  using Link = typename Layout<Number>::Link;

  /// Throws TooLarge if T's factors would not fit into the memory. `system` must outlive this
  /// object. Tensor leaves ignore the method that is `wanted`.
  InterfaceSystem(const LinearSystem<Number> &system, const BuildOptions &options, Method wanted);

  /// Sets T to zero, with an unknown for each of a leaf's `n_pins` pinned nodes (see
  /// leaf/resonance.h).
  void start(const std::vector<int> &n_pins);

  /// Adds a leaf's DtN map, on the open faces of `op`, and its Robin terms. Threads may do so at
  /// once.
  void add(std::size_t leaf, const Leaf<Number> &op, const Matrix<Number> &map);

  void factor();

  /// Takes this rank's share of the right-hand sides, and gives the whole solutions. An iteration
  /// starts from the sum of all ranks' `guesses`, if there are any, and heeds `reduction` as
  /// NodalLoads describes it.
  Matrix<Number> solve(Matrix<Number> right_sides, bool transposed = false,
                       Matrix<Number> guesses = {}, double reduction = 0);

  std::size_t size() const { return layout->n_unknowns(); }
  const std::vector<Link> &links(const std::size_t leaf) const { return layout->links[leaf]; }
  std::size_t first_row(const Link &link) const { return layout->offsets[link.block]; }
  FactorReport report() const;
  bool is_symmetric() const { return symmetric; }
  bool iterates() const { return order != direct_order; }

  double bytes = 0; ///< The memory that a rank is expected to need for T and its factors.
  SolveReport last_solve;

private:
  void lay_out(const std::vector<int> &n_pins);

  /// Improves one column. Returns false, and factors more, if that has become the cheaper way on.
  bool iterate(const Number *right_side, Number *solution, bool transposed, double reduction);

  const LinearSystem<Number> &system;
  FactorOptions options;
  bool symmetric;
  std::optional<Layout<Number>> layout;
  std::optional<InterfaceMatrix<Number>> matrix;
  std::optional<InterfaceSolver<Number>> solver;

  // These are for simplices.
  std::optional<SimplexCosts> costs;
  unsigned order = direct_order;
  double n_steps = 0; ///< Of all solves so far.
  std::optional<InterfaceIteration<Number>> iteration;
};

} // namespace steklov::internal
