#pragma once

#include "problem/leaf_mesh.h"
#include "problem/warnings.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// What a triangulation and its Settings say. With an Equation, it is all that a solver needs.
struct Setup {
  explicit Setup(LeafMesh leaves) : leaves(std::move(leaves)) {}

  LeafMesh leaves;                        ///< Their nodes are yet to be placed.
  LeafMesh::Shaper shaper, richer_shaper; ///< `richer_shaper` serves the error estimate.
  double seconds = 0;                     ///< The time that finding the leaves took.

  NodeFamily family = NodeFamily::automatic;
  Method method = Method::automatic;
  Estimate estimate = Estimate::automatic;
  double memory_gb = 0;
  BuildOptions options; ///< Its memory is set at the build.
  Warnings::Handler warning;
  bool checks_conditioning = true;

  /// An earlier solver's order of elimination. It serves again if the same boundaries are open.
  std::shared_ptr<const LazySkeleton> skeleton;
  std::set<unsigned> skeleton_flux_ids;
};

} // namespace steklov::internal
