#pragma once

// What the files that work on Gmsh's current model share.

#include "mesh/importer/importer.h"

#include <gmsh.h>

namespace steklov::internal {

namespace model = gmsh::model;
using gmsh::option::setNumber;

/// A dimension and a tag.
using Entity = std::pair<int, int>;

/// The curves and surfaces that the mesh which was written last has as its guides.
inline std::vector<Entity> guide_entities;

inline std::vector<Entity> entities(const int dim = -1) {
  std::vector<Entity> all;
  model::getEntities(all, dim);
  return all;
}

/// Whether a curve or a surface is neither flat, nor given only by a mesh.
inline bool is_curved(const Entity &entity) {
  std::string type;
  model::getType(entity.first, entity.second, type);
  return type != "Line" && type != "Plane" && type.rfind("Discrete", 0) != 0;
}

inline Vec3 model_extent() {
  Vec3 low{}, high{};
  model::getBoundingBox(-1, -1, low[0], low[1], low[2], high[0], high[1], high[2]);
  return high - low;
}

/// The parameters of an n by n grid on a surface, or of n points on a curve. The first runs
/// fastest. They keep half a step away from the ends, where a surface may have a pole.
inline std::vector<double> parameter_grid(const Entity &entity, const unsigned n) {
  std::vector<double> lower, upper, grid;
  model::getParametrizationBounds(entity.first, entity.second, lower, upper);
  for (std::size_t k = 0; k < power(n, entity.first); ++k)
    for (int t = 0; t < entity.first; ++t)
      grid.push_back(lower[t] + (double(t == 0 ? k % n : k / n) + 0.5) / n * (upper[t] - lower[t]));
  return grid;
}

inline std::vector<Vec3> in_threes(const std::vector<double> &numbers) {
  std::vector<Vec3> points(numbers.size() / 3);
  for (std::size_t i = 0; i < numbers.size(); ++i)
    points[i / 3][i % 3] = numbers[i];
  return points;
}

inline std::vector<Vec3> points_on(const Entity &entity, const std::vector<double> &parameters) {
  std::vector<double> found;
  model::getValue(entity.first, entity.second, parameters, found);
  return in_threes(found);
}

/// Sets the sizes of the first mesh. `size` is the user's largest cell, or 0.
void choose_sizes(double size);

/// Makes the next mesh finer at these places too.
void refine_at(const std::vector<Spot> &spots);

} // namespace steklov::internal
