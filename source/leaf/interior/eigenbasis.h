#pragma once

#include "leaf/interior/separable_part.h"

namespace steklov::internal {

/// A matrix as V diag(values) V^-1.
struct Eigensystem {
  Planar values, vectors, inverse;
};

/// Sets the values and the vectors. False if LAPACK fails.
bool find_eigenpairs(const Planar &matrix, Eigensystem &system);

/// The products of the 1D operators' eigenvectors, in which their sum is diagonal.
class Eigenbasis {
public:
  /// Empty if an axis has no basis of eigenvectors.
  static std::optional<Eigenbasis> make(const LeafAction &action,
                                        const std::vector<AxisOperator> &axes);

  /// From nodal values to the eigenvectors' coefficients, and back. `out` may be `in`.
  void to_modes(const Planar &in, Planar &out) const;
  void to_nodes(const Planar &in, Planar &out, Into into = Into::replace) const;

  /// Each mode's eigenvalue, which is the sum of those along the axes.
  Planar eigenvalues() const;

  const Planar &vectors(const unsigned axis) const { return systems[axis]->vectors; }
  const Planar &inverse(const unsigned axis) const { return systems[axis]->inverse; }

  /// About the factor by which the transforms magnify rounding errors; at least one.
  double condition() const;
  double bytes() const;

private:
  std::vector<std::shared_ptr<const Eigensystem>> systems; ///< Constant axes share theirs.
  std::vector<Planar> values;
};

/// Inverts a square matrix in place. False if it is singular.
bool invert(Planar &matrix);

} // namespace steklov::internal
