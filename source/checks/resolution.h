#pragma once

// Signs that the leaves' polynomials do not follow the geometry, the source or the solution.

#include "solution/solution_data.h"

namespace steklov::internal {

/// A warning if the leaf's shape varies too fast for its nodes; else nothing.
std::string warn_of_rough_shape(const LeafGeometry &geometry);

/// A warning if the solution's spectra show an error of a percent or so; else nothing. Collective.
template <int dim, typename Number>
std::string warn_of_rough_solution(const SolutionData<dim, Number> &solution);

/// The integrals over a leaf of a source's size, and of what the solver does not see of it.
struct SourceSample {
  double size = 0, hidden = 0;
};

/// A jump in the source may look the same at two orders, or lie before the first inner node. The
/// error that it leaves then shows in no solution.
template <int dim, typename Number>
SourceSample sample_source(const LeafMesh<dim> &mesh, std::size_t leaf,
                           const Field<dim, Number> &source);

} // namespace steklov::internal
