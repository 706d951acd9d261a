// This folder differentiates numbers that depend on solutions, by solving the transposed equations.
// Start at the two gradients below. Each derivative is a LeafDuals.

#pragma once

#include "adjoints/duals.h"
#include "stationary/problem_solver.h"

namespace steklov::internal {

/// The public Gradient, without the dimension as a template argument.
template <typename Number>
struct GradientData {
  Number value;
  LeafDuals<Number> reaction, diffusion, source;
};

/// Does the work of gradient_of_integral(). Collective.
template <typename Number>
GradientData<Number> integral_gradient(const ProblemSolver<Number> &solver,
                                       const SolutionData<Number> &u,
                                       const Sampler<Number> &weight);

/// Does the work of gradient_of_misfit(). Collective.
template <typename Number>
GradientData<Number> misfit_gradient(const ProblemSolver<Number> &solver,
                                     const std::vector<const SolutionData<Number> *> &solutions,
                                     const std::vector<Vec3> &receivers,
                                     const std::vector<std::vector<Number>> &data);

/// `duals` is a linear map from solutions to numbers, with weights at all their nodes. This returns
/// the map that takes a source f to the number that `duals` gives for f's solution. Collective.
template <typename Number>
LeafDuals<Number> pull_back_to_source(const ProblemSolver<Number> &solver, LeafDuals<Number> duals);

} // namespace steklov::internal
