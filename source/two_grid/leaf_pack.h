#pragma once

#include "leaf/tensor/tensor_leaf.h"
#include "two_grid/modes.h"

#include <optional>

namespace steklov::internal {

/// A constant, diagonal G and a constant c volume, on each lane.
struct Box {
  Lanes axes[3] = {}, shift = {};
};

/// A G that is no box's, times the weights.
struct PackMetric {
  bool symmetric = true; ///< Then a node has only the entries with j <= i.
  Doubles at_nodes;      ///< Node by node, and row by row.
  Doubles on_lines;      ///< Axis by axis, the means of G_aa.
};

/// A real energy on a pack of leaves: the sum of its parts. Those that are empty are zero.
struct Form {
  /// Adds `scale` times its rows for u to `out`. Both are in the modes.
  void add_product(const Modes &modes, double scale, const Lanes *u, Lanes *out,
                   bool transposed = false) const;

  std::optional<Box> box;
  std::shared_ptr<const PackMetric> metric;
  std::array<Doubles, 3> tilts; ///< Of the metric's axes: at the inner nodes, then at the ends.
  Doubles zeroth, first, robin; ///< Times the weights. `first` has dim entries a node.
};

/// Up to `n_lanes` weak leaves of one p. A complex vector is two real ones.
struct LeafPack {
  /// `robin` is each leaf's, as in LeafProblem.
  template <typename Number>
  LeafPack(std::vector<std::size_t> leaves, const std::vector<TensorLeafPointer<Number>> &operators,
           const std::vector<std::vector<Number>> &robin);

  /// The two halves of a solve with `nearest`, in place. The first takes the inner loads to the
  /// faces. Once those hold their values, the second gives the inner ones.
  void reduce(Lanes *vector) const;
  void reconstruct(Lanes *vector) const;

  /// The diagonals of `nearest`'s A_ii, and of each face's own block of its DtN map.
  void diagonal(Lanes *vector) const;

  /// Turns a complex vector by `angles`, or back.
  void turn(Lanes *real_part, Lanes *imaginary_part, bool back) const;

  std::vector<std::size_t> leaves;
  const Modes *modes;
  std::size_t offset = 0; ///< Of its numbers in a real vector.

  Form real, imaginary; ///< The equation.
  Form definite;        ///< What the smoother sees: the sizes of G, of c and of Robin's alpha.
  Box nearest;          ///< The means of `definite`.

  /// Of the equation in the complex plane, against `definite`.
  std::array<double, n_lanes> angles{};
};

} // namespace steklov::internal
