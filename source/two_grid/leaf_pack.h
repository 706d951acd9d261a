#pragma once

#include "leaf/tensor/tensor_leaf.h"
#include "two_grid/modes.h"

namespace steklov::internal {

/// The coefficients of a box, for each lane: a constant and diagonal G, and a constant c volume.
struct BoxCoefficients {
  Lanes axes[3] = {}, shift = {};
};

/// A general G at the inner nodes, times their quadrature weights.
struct PackMetric {
  bool symmetric = true; ///< Then a node has only the entries with j <= i.
  Doubles at_nodes;      ///< Node by node, and row by row.
  Doubles on_lines;      ///< Axis by axis, the means of G_aa.
};

/// A real bilinear form on a pack of leaves. It is the sum of the terms that its members hold, and
/// an empty member is zero.
struct Form {
  /// Adds `scale` times the form's matrix times u to `out`. Both vectors are in the modes.
  void add_product(const Modes &modes, double scale, const Lanes *u, Lanes *out,
                   bool transposed = false) const;

  std::optional<BoxCoefficients> box;
  std::shared_ptr<const PackMetric> metric;
  std::array<Doubles, 3> corrections; ///< The top corrections: inner nodes, then ends.
  Doubles zeroth, first, robin;       ///< Times the weights. `first` has dim entries a node.
};

/// A pack is up to `n_lanes` legendre leaves with the same p, whose numbers are interleaved so that
/// one vector instruction works on all of them.
struct LeafPack {
  /// `robin` is each leaf's, as in LeafProblem.
  template <typename Number>
  LeafPack(std::vector<std::size_t> leaves, const std::vector<LeafPointer<Number>> &operators,
           const std::vector<std::vector<Number>> &robin);

  /// The two halves of a solve with `nearest_box`, in place. reduce() eliminates the inner modes,
  /// which adds their loads to the faces'. Once the faces hold their values, reconstruct() gives
  /// the inner values.
  void reduce(Lanes *vector) const;
  void reconstruct(Lanes *vector) const;

  /// The diagonals of `nearest_box`'s A_ii, and of each face's own block of its DtN map.
  void diagonal(Lanes *vector) const;

  /// Multiplies a complex vector by exp(i `angles`), or divides it if `back` is set.
  void turn(Lanes *real_part, Lanes *imaginary_part, bool back) const;

  std::vector<std::size_t> leaves;
  const Modes *modes;
  std::size_t offset = 0; ///< Where its entries start in a part of a vector.

  Form real, imaginary; ///< The equation.
  Form definite;        ///< What the smoother sees: the equation with |G|, |c| and Robin's |alpha|.
  BoxCoefficients nearest_box; ///< The means of `definite`.

  /// Each leaf's mean phase of G, by which its equation is rotated against `definite`.
  std::array<double, n_lanes> angles{};
};

} // namespace steklov::internal
