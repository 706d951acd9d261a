#pragma once

#include "leaf/interior/eigenbasis.h"
#include "leaf/interior/interior_solver.h"
#include "leaf/interior/refinement.h"

namespace steklov::internal {

/// Fast diagonalization, for an A_ii that is a sum of 1D operators.
class SeparableSolver final : public InteriorSolver {
public:
  SeparableSolver(const LeafAction &action, SeparablePart separable_part, Eigenbasis eigenbasis);

  bool solve(const LeafAction &action, std::vector<Planar> &columns,
             double allowance) const override;
  Kind kind() const override { return Kind::separable; }
  double bytes() const override;
  bool is_singular() const override { return singular; }

private:
  friend class SeparableDtn;

  void apply_inverse(const Planar &f, Planar &u, Into into) const;

  SeparablePart part;
  Eigenbasis basis;
  Planar reciprocals;                   ///< Of the eigenvalues.
  std::optional<Refinement> refinement; ///< Empty if one pass is accurate to rounding.
  bool singular = false;
};

/// A separable leaf's T in O(p^(2 dim - 1)) operations: a boundary node's column is a product of
/// 1D vectors in the eigenbasis, and so is its row.
class SeparableDtn {
public:
  static bool is_possible(const LeafAction &action, const SeparableSolver &solver) {
    return !solver.refinement && !action.reference.cross_terms;
  }

  SeparableDtn(const LeafAction &action, const SeparableSolver &solver);

  /// The block that takes data on one face to the flux on another. `ld` is the distance between
  /// the columns of `t`.
  template <typename Number>
  void block(unsigned row_face, unsigned column_face, Number *t, std::size_t ld) const;

private:
  /// How a face lies to an axis: at one of its ends, 0 or 1, or along it.
  static constexpr unsigned along = 2;

  const LeafAction &action;
  const Planar &reciprocals;

  /// A block of T is the eigenvalues' reciprocals, contracted with one of these matrices along each
  /// axis. The indices are the axis, and how the flux's face and the data's face lie to it.
  std::array<std::array<std::array<Planar, 3>, 3>, 3> factors;
  std::array<Planar, 3> ends_to_ends;
};

} // namespace steklov::internal
