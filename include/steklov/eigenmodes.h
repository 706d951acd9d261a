#pragma once

#include <steklov/solver.h>

namespace steklov {

/** Which solutions of -div(a grad u) + b . grad u + c u = lambda weight u to find. */
template <int dim, typename Number = double>
struct Eigenproblem {
  unsigned int count = 1;         ///< How many, with their multiplicities.
  Number near = 0.;               ///< Find the nearest to this. It may be an eigenvalue itself.
  Field<dim, Number> weight = 1.; ///< It may vanish in a part of the domain.
};

/** An eigenvalue and its mode. */
template <int dim, typename Number = double>
struct Eigenmode {
  Number value;                          ///< lambda.
  std::optional<double> estimated_error; ///< Lambda's relative error, if estimates are on.
  Solution<dim, Number> mode;            ///< The integral of |weight u^2| is 1.
};

/** What find_eigenmodes() gives. */
template <int dim, typename Number = double>
struct Eigenmodes {
  std::vector<Eigenmode<dim, Number>> modes; ///< The nearest first.
  Statistics statistics;                     ///< Of the shifted operator's solver.
};

/**
 * Finds eigenmodes with zero boundary data, by a shift-and-invert iteration. With a matched
 * layer they are resonances, and the layer's own modes are left out. A real problem with complex
 * eigenvalues throws NeedsComplexNumbers. Collective.
 */
template <int dim, typename Number>
Eigenmodes<dim, Number>
find_eigenmodes(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                const std::common_type_t<Eigenproblem<dim, Number>> &problem,
                const Settings<dim> &settings = {});

} // namespace steklov
