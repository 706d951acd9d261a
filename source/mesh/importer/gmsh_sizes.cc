// Chooses the sizes of a geometry's cells. A cell of high order may be large, as long as its faces
// do not turn by much.

#include "mesh/importer/gmsh_model.h"

#include <algorithm>
#include <map>

namespace steklov::internal {
namespace {

/// The first mesh has so many cells round a circle, and across the whole geometry.
constexpr double cells_a_circle = 7, cells_across = 2.5;
constexpr double most_cells_across = 300; ///< A cone's tip has no least radius.
constexpr double growth = 0.6; ///< How fast the cell size grows with the distance from a Spot.

/// A fillet is a face that turns by at most this angle where it is most curved. It is small if its
/// curvature would call for more than `small_fillets_across` cells across the geometry.
constexpr double fillet_turn = 2.2, small_fillets_across = 40;

/// A small fillet's cells are this many radii long, but no fewer than `long_cells_across` of them
/// span the geometry. Where it bends along its length, they bulge by an eighth of its radius.
constexpr double fillet_cell_length = 40, long_cells_across = 6;

/// Sizes for some curves and surfaces, which replace Gmsh's own from their curvature.
std::map<Entity, double> entity_sizes;

double option(const std::string &name) {
  double value = 0;
  gmsh::option::getNumber(name, value);
  return value;
}

std::vector<double> nodes_on_curves() {
  std::vector<std::size_t> tags;
  std::vector<double> x, unused;
  model::mesh::generate(1);
  model::mesh::getNodes(tags, x, unused, -1, -1, false, false);
  model::mesh::clear();
  return x;
}

/// Gmsh 4.8 does not tell a point's size, but gives one without any a tenth of the extent.
bool points_have_sizes() {
  const std::size_t as_given = nodes_on_curves().size();
  const double largest = option("Mesh.MeshSizeMax"),
               uses_points = option("Mesh.MeshSizeFromPoints");
  setNumber("Mesh.MeshSizeFromPoints", 0);
  setNumber("Mesh.MeshSizeMax", std::min(largest, option("General.BoundingBoxSize") / 10));
  const bool differs = nodes_on_curves().size() != as_given;
  setNumber("Mesh.MeshSizeMax", largest);
  setNumber("Mesh.MeshSizeFromPoints", differs ? uses_points : 0);
  return differs;
}

/// How a curve's tangent or a surface's normal turns along one of the parameters.
struct Turning {
  double size() const { return 2 * M_PI / cells_a_circle * radius; }

  double angle = 0, radius = HUGE_VAL;
};

Turning turning_along(const Entity &entity, const unsigned parameter) {
  constexpr unsigned n = 9;
  const std::vector<double> grid = parameter_grid(entity, n);
  std::vector<double> numbers;
  entity.first == 1 ? model::getDerivative(1, entity.second, grid, numbers)
                    : model::getNormal(entity.second, grid, numbers);
  const std::vector<Vec3> x = points_on(entity, grid), ways = in_threes(numbers);
  const std::size_t step = parameter == 0 ? 1 : n;
  Turning most;
  for (std::size_t line = 0; line < x.size() / n; ++line) {
    double angle = 0, length = 0;
    for (std::size_t k = 1, i = line * n / step + step; k < n; ++k, i += step) {
      angle += std::atan2(norm(cross(ways[i - step], ways[i])), dot(ways[i - step], ways[i]));
      length += norm(x[i] - x[i - step]);
    }
    if (angle * n / (n - 1) > most.angle)
      most = {angle * n / (n - 1), length / angle};
  }
  return most;
}

/// Gmsh would give a fillet cells that are as short as they are narrow, and thousands of them if it
/// is small. If there is such a fillet, this chooses the sizes for all curved entities.
void lengthen_small_fillets(const double extent) {
  std::map<Entity, double> sizes;
  std::map<Entity, bool> bounds_fillet;
  for (const Entity &face : entities(2)) {
    if (!is_curved(face))
      continue;
    Turning across = turning_along(face, 0), along = turning_along(face, 1);
    if (along.radius < across.radius)
      std::swap(across, along);
    const bool is_fillet =
        across.angle <= fillet_turn && across.size() < extent / small_fillets_across;
    const double size = sizes[face] =
        !is_fillet ? across.size()
                   : std::min({fillet_cell_length * across.radius, extent / long_cells_across,
                               along.angle <= fillet_turn && along.radius < 2 * across.radius
                                   ? HUGE_VAL
                                   : std::sqrt(along.radius * across.radius)});
    std::vector<Entity> curves;
    model::getBoundary({face}, curves, false, false);
    for (const Entity &curve : curves) {
      const Entity own{1, std::abs(curve.second)};
      sizes[own] = std::min(sizes.emplace(own, size).first->second, size);
      bounds_fillet[own] = bounds_fillet[own] || is_fillet;
    }
  }
  if (std::none_of(bounds_fillet.begin(), bounds_fillet.end(),
                   [](auto &own) { return own.second; }))
    return;
  for (auto &[entity, size] : sizes) { // Else a hole's wall would jump from its rim's size.
    std::vector<Entity> curves;
    if (entity.first == 2)
      model::getBoundary({entity}, curves, false, false);
    for (const Entity &curve : curves)
      if (const Entity own{1, std::abs(curve.second)}; is_curved(own))
        size = std::min(size, sizes.at(own));
  }
  for (const Entity &curve : entities(1))
    if (is_curved(curve) && !bounds_fillet[curve])
      sizes.emplace(curve, turning_along(curve, 0).size());
  entity_sizes = std::move(sizes);
  setNumber("Mesh.MinimumCirclePoints", 4); // One cell spans a quarter circle.
  setNumber("Mesh.Algorithm", 1);           // MeshAdapt makes fewer flat triangles on a fillet.
}

/// Later versions of Gmsh also pass the size that they would take.
void set_size_function(const std::vector<Spot> &spots) {
  model::mesh::setSizeCallback([spots](const int dim, const int tag, const double x, const double y,
                                       const double z, auto... usual) {
    const auto own = entity_sizes.find({dim, tag});
    double least =
        std::min<double>({1e22, own == entity_sizes.end() ? 1e22 : own->second, usual...});
    for (const Spot &spot : spots)
      least = std::min(
          least, spot.size + growth * std::max(0., norm(Vec3{x, y, z} - spot.centre) - spot.size));
    return least;
  });
}

} // namespace

// Sizes that a script has set stay.
void choose_sizes(const double size) {
  constexpr double unset = 1e20;
  const double extent = norm(model_extent());
  const bool has_point_sizes = points_have_sizes();
  if (!has_point_sizes && option("Mesh.MeshSizeMax") > unset) {
    setNumber("Mesh.MeshSizeMax", extent / cells_across);
    setNumber("Mesh.MeshSizeMin", std::max(option("Mesh.MeshSizeMin"), extent / most_cells_across));
    if (model::getDimension() == 3) // Else one fillet would set the size of the whole solid.
      setNumber("Mesh.MeshSizeExtendFromBoundary", 0);
    if (option("Mesh.MeshSizeFromCurvature") == 0) {
      if (model::getDimension() == 3)
        lengthen_small_fillets(extent);
      if (entity_sizes.empty())
        setNumber("Mesh.MeshSizeFromCurvature", cells_a_circle);
      else
        set_size_function({});
    }
  }
  if (size > 0) {
    setNumber("Mesh.MeshSizeMax", size);
    setNumber("Mesh.MeshSizeMin", std::min(option("Mesh.MeshSizeMin"), size));
  }
}

void refine_at(const std::vector<Spot> &spots) {
  setNumber("Mesh.MeshSizeMin", 0);
  set_size_function(spots);
}

} // namespace steklov::internal
