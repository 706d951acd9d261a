#pragma once

#include <steklov/options.h>

#include <cstddef>

namespace steklov {

/** The sizes and costs of a build: sums over the MPI ranks, and the slowest rank's times. */
struct Statistics {
  std::size_t n_leaves = 0;                 ///< Active cells.
  std::size_t n_nodes = 0;                  ///< The sum of p^dim over the leaves.
  std::size_t n_interface_unknowns = 0;     ///< The size of the interface system at the full p.
  Device device = Device::cpu;              ///< Where the leaves run; never `automatic`.
  double setup_seconds = 0;                 ///< Geometry, coefficients and ordering.
  double leaf_seconds = 0;                  ///< DtN maps and their assembly.
  double factor_seconds = 0;                ///< The factorization and the check for singularity.
  NodeFamily family = NodeFamily::legendre; ///< Never `automatic`.
  Method method = Method::direct;           ///< As built; Solution::report() tells of each solve.
  double estimate_seconds = 0;              ///< Preparing for error estimates.
  unsigned int n_threads = 1;               ///< The threads that rank 0 may use.
};

/** What a solver would be, and what it would cost. The bytes are those of the largest rank. */
struct Prediction {
  std::size_t n_leaves = 0;                 ///< Active cells.
  std::size_t n_nodes = 0;                  ///< The sum of p^dim over the leaves.
  NodeFamily family = NodeFamily::legendre; ///< Never `automatic`.
  Method method = Method::direct;           ///< Never `automatic`.
  double bytes = 0;                         ///< The peak of the build and of one solve.
  double estimate_bytes = 0;                ///< What the error estimate adds to that peak.
  double solution_bytes = 0;                ///< What a solution keeps once its solver is gone.
  double available_bytes = 0;               ///< The free memory, within Settings::memory_gb.
  double seconds = 0;                       ///< The build and Settings::expected_loads solves.
  double estimate_seconds = 0;              ///< One error estimate.

  /** If no allowed method fits, this is the message of the TooLarge that a Solver would throw. */
  std::string refusal;

  /**
   * Whether convection dominates in some cell, if the family is `automatic`. Quadrilaterals and
   * hexahedra then take the `chebyshev` family, and simplices are better cut into those.
   */
  bool convection_dominates = false;
};

} // namespace steklov
