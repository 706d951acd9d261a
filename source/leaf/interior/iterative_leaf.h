#pragma once

#include "leaf/interior/eigenbasis.h"
#include "leaf/interior/gmres.h"
#include "leaf/interior/interior_solver.h"
#include "leaf/interior/refinement.h"

namespace steklov::internal {

/**
 * An iteration in the eigenbasis of the nearest separable operator, where A_ii is a diagonal plus
 * the transformed remainder. The preconditioner M is that diagonal, except on the modes with the
 * smallest eigenvalues, which the remainder disturbs most: there it is A_ii's own dense block.
 */
class IterativeSolver final : public InteriorSolver {
public:
  /// `n_columns` is the number of columns to come. More of them justify a larger dense block.
  IterativeSolver(const LeafAction &action, SeparablePart separable_part, Eigenbasis eigenbasis,
                  std::size_t n_columns);

  bool solve(const LeafAction &action, std::vector<Planar> &columns,
             double allowance) const override;
  Kind kind() const override { return Kind::iterative; }
  double bytes() const override;
  bool is_singular() const override { return refinement.has_zero_row(); }

private:
  /// A mode whose eigenvalue is not M's diagonal entry.
  struct LowMode {
    std::size_t index;
    double weight;
    Complex eigenvalue;
  };

  /// The state that the solve of one column hands on to the next.
  struct Effort {
    double limit;   ///< The thread_flops() at which to give up.
    bool use_gmres; ///< Richardson's steps have proved slow.
    Gmres gmres;
  };

  void treat_low_modes(const LeafAction &action, std::size_t n_columns);

  void apply_remainder(const LeafAction &action, const Planar &modes, Planar &out) const;

  /// z = (W M)^-1 v.
  void precondition(const Planar &v, Planar &z) const;

  /// Takes v to its residual v - W A_ii z, given z = (W M)^-1 v.
  void apply_defect(const LeafAction &action, const Planar &z, Planar &v) const;

  /// A `Refinement::Correction`.
  bool correct(const LeafAction &action, const Planar &residual, Planar &u, Effort &effort) const;

  SeparablePart part;
  Eigenbasis basis;
  Refinement refinement;
  Planar eigenvalues;
  Planar weights;  ///< W, which scales a residual about as `Refinement` does.
  Planar diagonal; ///< The diagonal of (W M)^-1.
  Planar block;    ///< The dense block of (W M)^-1, on the leading `low_modes`.
  std::vector<LowMode> low_modes;
};

} // namespace steklov::internal
