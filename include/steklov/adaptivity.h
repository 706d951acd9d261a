#pragma once

#include <steklov/solver.h>

namespace steklov {

/** When solve_adaptively() stops. */
struct Adaptivity {
  double tolerance = 1e-6;      ///< The bound on the estimated relative errors.
  unsigned int max_cycles = 50; ///< The most meshes to solve on.
};

/** The best solution that solve_adaptively() found. */
template <int dim, typename Number = double>
struct AdaptiveResult {
  Solution<dim, Number> solution; ///< From the cycle with the least estimated error.
  bool converged;                 ///< Whether the estimate is safely within the tolerance.
  double estimated_error;         ///< Relative, in L2.
  unsigned int n_cycles;          ///< The meshes solved on.
  Statistics statistics;          ///< The solution's sizes, and the times of all cycles.
};

/**
 * Solves, and refines each cell in h or in p, until the tolerance is met. `settings` gives the
 * first p; one under 6 is raised to 6. If it stops short of the tolerance, it also warns. The
 * triangulation is left with the mesh of the returned solution.
 */
template <int dim, typename Number>
AdaptiveResult<dim, Number>
solve_adaptively(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Load<dim, Number> &load, const Adaptivity &adaptivity,
                 const Settings<dim> &settings = {});

/**
 * The same for several loads on one mesh, with a result for each. The tolerance also bounds the
 * error of each of their `outputs`, relative to its size or, if that is negligible, to its
 * fellows'.
 */
template <int dim, typename Number>
std::vector<AdaptiveResult<dim, Number>>
solve_adaptively(dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const std::vector<Load<dim, Number>> &loads, const Adaptivity &adaptivity,
                 const Settings<dim> &settings, const Outputs<dim, Number> &outputs);

} // namespace steklov
