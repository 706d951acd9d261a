// This folder differentiates numbers that depend on solutions, by solving the transposed equations.
// Start at the two gradients below. Each derivative is a LeafDuals.

#pragma once

#include "adjoints/duals.h"
#include "stationary/problem_solver.h"

namespace steklov::internal {

/// As Gradient, for any dimension.
template <typename Number>
struct GradientData {
  Number value;
  LeafDuals<Number> reaction, diffusion, source;
};

/// As gradient_of_integral(). Collective, as are the next two.
template <typename Number>
GradientData<Number> integral_gradient(const ProblemSolver<Number> &solver,
                                       const SolutionData<Number> &u,
                                       const Sampler<Number> &weight);

/// As gradient_of_misfit().
template <typename Number>
GradientData<Number> misfit_gradient(const ProblemSolver<Number> &solver,
                                     const std::vector<const SolutionData<Number> *> &solutions,
                                     const std::vector<Vec3> &receivers,
                                     const std::vector<std::vector<Number>> &data);

/// Turns a map of solutions, with weights at all their nodes, into that of the sources that have
/// those solutions.
template <typename Number>
LeafDuals<Number> pull_back_to_source(const ProblemSolver<Number> &solver, LeafDuals<Number> duals);

} // namespace steklov::internal
