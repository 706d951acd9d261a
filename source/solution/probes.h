#pragma once

#include "solution/point_locator.h"
#include "solution/solution_data.h"

#include <steklov/reading.h>

namespace steklov::internal {

/// The locator that all solutions on these leaves share.
const PointLocator &locator_of(const LeafMesh &mesh);

/// Points that are located once, for many solutions on the same leaves. All calls are collective.
class Probes {
public:
  Probes(const LeafMesh &mesh, std::vector<Vec3> points);

  /// Throws unless all points lie in the domain.
  void require_inside() const;

  /// The solution may have other nodes on the same cells.
  template <typename Number>
  std::vector<Reading<Number>> read(const SolutionData<Number> &solution) const;

  const std::vector<Vec3> points;
  std::vector<char> is_inside;
  std::vector<std::pair<std::size_t, Location>> own; ///< This rank's points, by their index.

private:
  bool lies_in_layer(std::size_t i) const;
  std::string doubt_of(PointState state, std::size_t i) const;

  const LeafMesh &mesh;
};

} // namespace steklov::internal
