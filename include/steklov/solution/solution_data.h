#pragma once

#include <steklov/geometry/leaf_mesh.h>
#include <steklov/leaf/leaf_operator.h>
#include <steklov/solution.h>

namespace steklov::internal {

/// What a Solution holds.
template <int dim, typename Number>
struct SolutionData {
  std::shared_ptr<const LeafMesh<dim>> mesh;

  /// Each leaf's values at all its nodes, edges and corners included.
  std::vector<std::vector<Number>> values;

  /// Each leaf's operator, whose flux() gives (a grad u) . n. Shared by all the
  /// solutions of one solver.
  std::shared_ptr<const std::vector<LeafPointer<Number>>> operators;

  /// Set in time stepping: the time at which fields are compared with the solution.
  std::optional<double> time;
};

} // namespace steklov::internal
