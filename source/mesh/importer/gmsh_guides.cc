// Answers the library's questions about the geometry's curves and surfaces.

#include "mesh/importer/gmsh_model.h"
#include "mesh/listing/nearest_point.h"

#include <algorithm>
#include <map>
#include <utility>

namespace steklov::internal {
namespace {

/// The centre of the circle through three points.
Vec3 centre_through(const Vec3 &a, const Vec3 &b, const Vec3 &c) {
  const Vec3 u = b - a, v = c - a, normal = cross(u, v);
  return a + 0.5 / dot(normal, normal) * cross(dot(u, u) * v - dot(v, v) * u, normal);
}

/// The surfaces that turn the three points `along` about the axis of the circle through the three
/// points `around`: with a line as the profile, with a circle about the axis, and with any circle.
std::vector<Revolution> revolutions_through(const std::array<Vec3, 3> &around,
                                            const std::array<Vec3, 3> &along) {
  const Vec3 normal = cross(around[1] - around[0], around[2] - around[0]);
  Revolution line{centre_through(around[0], around[1], around[2]), 1 / norm(normal) * normal};
  std::array<Vec3, 3> flat{};
  for (unsigned k = 0; k < 3; ++k) {
    const Complex place = line.place_of(along[k]).in_profile;
    flat[k] = {place.real(), place.imag(), 0};
  }
  Revolution torus = line;
  line.profile = {flat[0][0], flat[0][1]};
  if (along[0] == along[2]) // It is a curve.
    return {line};
  line.direction =
      Complex(flat[2][0] - flat[0][0], flat[2][1] - flat[0][1]) / norm(flat[2] - flat[0]);
  const Vec3 centre = centre_through(flat[0], flat[1], flat[2]);
  torus.profile = {centre[0], centre[1]};
  torus.radius = norm(flat[1] - centre);
  Revolution sphere = torus;
  sphere.profile.real(0);
  return {line, sphere, torus};
}

/// Gmsh does not tell a surface's axis or radii, so they are fitted to some of its points, and
/// checked on others. That also finds the circles and cylinders that a file gives as splines.
std::optional<Revolution> closed_form_of(const Entity &entity) {
  constexpr unsigned n = 7;
  const std::vector<Vec3> x = points_on(entity, parameter_grid(entity, n));
  double extent = 0;
  for (const Vec3 &point : x)
    extent = std::max(extent, norm(point - x[0]));
  const double tolerance = 2e-13 * extent + 1e-14 * norm(x[0]);
  const auto line = [&](const unsigned first, const unsigned step) {
    return std::array{x[first], x[first + 2 * step], x[first + 5 * step]};
  };

  std::vector<Revolution> all;
  if (entity.first == 1)
    all = revolutions_through(line(0, 1), line(0, 0));
  else {
    all = revolutions_through(line(n / 2 * n, 1), line(n / 2, n));
    for (const Revolution &other : revolutions_through(line(n / 2, n), line(n / 2 * n, 1)))
      all.push_back(other);
  }
  for (const Revolution &form : all)
    if (std::all_of(x.begin(), x.end(), [&](const Vec3 &point) {
          return norm(form.nearest(point) - point) <= tolerance;
        }))
      return form;
  return {};
}

/// Points of a curve or surface from which to search, with their parameters.
const std::vector<std::pair<Parameters2, Vec3>> &starts_on(const Entity &entity, const unsigned n) {
  static std::map<Entity, std::vector<std::pair<Parameters2, Vec3>>> known;
  std::vector<std::pair<Parameters2, Vec3>> &starts = known[entity];
  if (!starts.empty())
    return starts;
  const std::vector<double> grid = parameter_grid(entity, n);
  for (const Vec3 &x : points_on(entity, grid)) {
    const double *at = &grid[starts.size() * entity.first];
    starts.push_back({{at[0], entity.first == 2 ? at[1] : 0}, x});
  }
  return starts;
}

} // namespace

std::vector<std::optional<Revolution>> describe_guides() {
  std::vector<std::optional<Revolution>> forms(guide_entities.size());
  std::transform(guide_entities.begin(), guide_entities.end(), forms.begin(), closed_form_of);
  return forms;
}

// Gmsh's own search is slow, and is not exact to rounding.
void project_on_geometry(const unsigned guide, std::vector<Vec3> &points) {
  const int dim = guide_entities.at(guide).first, tag = guide_entities[guide].second;
  std::vector<double> found, lower, upper;
  model::getParametrizationBounds(dim, tag, lower, upper);
  lower.resize(2), upper.resize(2);
  const auto point = [&](const Parameters2 &at) {
    model::getValue(dim, tag, {at.begin(), at.begin() + dim}, found);
    return Vec3{found[0], found[1], found[2]};
  };
  const unsigned n = dim == 1 ? 512 : 24;
  const auto &starts = starts_on(guide_entities[guide], n);

  Parameters2 at{};
  Vec3 previous{HUGE_VAL, 0, 0};
  double reach = 0;
  const auto from = [&](const Vec3 &x, Parameters2 &start) {
    return nearest_point(point, dim, x, start, {lower[0], lower[1]}, {upper[0], upper[1]});
  };
  const auto is_inside = [&](const int t) {
    return t >= dim || (at[t] > lower[t] && at[t] < upper[t]);
  };
  for (Vec3 &x : points) {
    // As a rule, the point before is a neighbour.
    if (norm(x - std::exchange(previous, x)) < reach)
      if (const Vec3 near = from(x, at);
          is_inside(0) && is_inside(1) && norm(near - x) < reach / 10) {
        x = near;
        continue;
      }
    const auto start = std::min_element(starts.begin(), starts.end(), [&](auto &a, auto &b) {
      return dot(a.second - x, a.second - x) < dot(b.second - x, b.second - x);
    });
    reach = norm(start->second - (start + ((start - starts.begin()) % n == 0 ? 1 : -1))->second);
    Vec3 best = from(x, at = start->first);
    for (int t = 0; t < dim; ++t) { // A closed surface's parameter wraps, so try its other end.
      Parameters2 mirrored = at;
      mirrored[t] = lower[t] + upper[t] - at[t];
      if (!is_inside(t) && norm(point(mirrored) - x) < 2 * norm(best - x))
        if (const Vec3 other = from(x, mirrored); norm(other - x) < norm(best - x))
          std::tie(best, at) = std::pair(other, mirrored);
    }
    x = best;
  }
}

} // namespace steklov::internal
