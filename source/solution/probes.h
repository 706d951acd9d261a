#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// Points that are located once, for many solutions on the same leaves. All calls are collective.
class Probes {
public:
  enum class State { sound, rough, at_source, outside };

  struct Reading {
    Complex value; ///< Zero at a source and outside.
    State state;
  };

  Probes(const Communicator &communicator, const std::vector<LeafGeometry> &leaves,
         const PointLocator &locator, std::vector<Vec3> points);

  /// Throws unless all lie in the domain.
  void require_inside(unsigned dim) const;

  template <int dim, typename Number>
  std::vector<Reading> read(const SolutionData<dim, Number> &solution) const;

  const std::vector<Vec3> points;
  std::vector<char> is_inside;
  std::vector<std::pair<std::size_t, Location>> own; ///< This rank's, by their index.

private:
  std::vector<GridEvaluator> evaluators;
};

/// What to say of a probe that is rough, or at a source.
std::string doubt_of(Probes::State state, const Vec3 &point, unsigned dim);

template <int dim>
Probes locate_all(const LeafMesh<dim> &mesh, const PointLocator &locator,
                  const std::vector<dealii::Point<dim>> &points) {
  std::vector<Vec3> all(points.size());
  std::transform(points.begin(), points.end(), all.begin(),
                 [](const auto &x) { return to_vec3(x); });
  return {mesh.communicator, mesh.geometry, locator, std::move(all)};
}

} // namespace steklov::internal
