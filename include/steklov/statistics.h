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

} // namespace steklov
