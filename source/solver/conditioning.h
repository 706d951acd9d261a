#pragma once

#include "solver/linear_solver.h"

namespace steklov::internal {

/// Thrown if a discrete problem has no unique solution, as far as rounding and its own accuracy can
/// tell.
class SingularProblem : public Error {
  using Error::Error;
};

/// The diagonal of a box around all ranks' leaves. Collective.
double diameter(const Communicator &communicator, const std::vector<LeafGeometry> &geometry);

/// How much a problem magnifies errors.
struct Conditioning {
  /// The distance from a singular problem: the smallest eigenvalue, over the size that it has in a
  /// well-posed problem.
  double distance = 1;

  double rounding = 0; ///< The relative error that rounding alone leaves.
  std::string warning;
};

/**
 * Estimates the operator's smallest eigenvalue by inverse iteration, unless the coefficients' signs
 * show that it is positive. Where thin cells, a high contrast in `a` or a flow may magnify rounding
 * errors, it also solves for u = 1. Throws if the problem is singular, or if no digit is right.
 * Collective.
 */
template <typename Number>
Conditioning check_conditioning(const LinearSolver<Number> &solver, double least_diffusion,
                                bool only_dirichlet, bool has_convection);

} // namespace steklov::internal
