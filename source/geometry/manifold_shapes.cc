#include "geometry/manifold_shapes.h"

#include "base/compatibility.h"
#include "support/scaled_manifold.h"

#include <deal.II/grid/manifold_lib.h>

namespace steklov::internal {
namespace {

template <int dim, typename Face>
bool is_flat_with_edges(const Face &face) {
  bool flat = is_flat<dim>(face);
  if constexpr (dim == 3)
    for (unsigned l = 0; l < 4; ++l)
      flat = flat && is_flat<dim>(face->line(l));
  return flat;
}

/// deal.II's round manifolds take all points within 1e-10 of the centre for the centre itself.
template <template <int, int> class Round, int dim>
std::optional<ScaledManifold<dim>> in_own_unit(const dealii::Manifold<dim> &manifold,
                                               const dealii::Point<dim> &point) {
  if (typeid(manifold) != typeid(Round<dim, dim>))
    return {};
  const dealii::Point<dim> center = center_of(dynamic_cast<const Round<dim, dim> &>(manifold));
  const double unit = unit_for(point.distance(center));
  if (unit == 1)
    return {};
  return ScaledManifold<dim>(std::make_shared<Round<dim, dim>>(), unit, center);
}

template <int dim>
void interpolate(const dealii::Manifold<dim> &manifold,
                 const std::vector<dealii::Point<dim>> &given,
                 const dealii::Table<2, double> &weights, std::vector<dealii::Point<dim>> &points) {
  const auto sphere = in_own_unit<dealii::SphericalManifold>(manifold, given[0]);
  const auto circle = in_own_unit<dealii::PolarManifold>(manifold, given[0]);
  (sphere ? *sphere : (circle ? *circle : manifold))
      .get_new_points(dealii::make_array_view(given), weights, dealii::make_array_view(points));
}

template <int dim>
auto line_between(const AnyCell<dim> &cell, const unsigned v0, const unsigned v1) {
  const unsigned a = cell->vertex_index(v0), b = cell->vertex_index(v1);
  for (unsigned l = 0;; ++l) {
    const auto line = cell->line(l);
    const unsigned c = line->vertex_index(0), d = line->vertex_index(1);
    if ((a == c && b == d) || (a == d && b == c))
      return line;
  }
}

/// Gordon and Hall's interpolation of the interior of `x` from its boundary, an axis at a time:
/// each axis interpolates linearly what the earlier ones have left of the boundary values.
void blend_interior(const unsigned dim, const std::vector<double> &s, std::vector<double> &x) {
  const std::size_t p = s.size();
  std::vector<double> rest = x, blend(x.size(), 0.);
  for (unsigned a = 0; a < dim; ++a) {
    const std::size_t stride = power(p, a);
    for (std::size_t outer = 0; outer < x.size(); outer += stride * p)
      for (std::size_t start = outer; start < outer + stride; ++start) {
        const double low = rest[start], high = rest[start + (p - 1) * stride];
        for (std::size_t i = 0; i < p; ++i) {
          const double value = low + s[i] * (high - low);
          blend[start + i * stride] += value;
          rest[start + i * stride] -= value;
        }
      }
  }
  x = std::move(blend);
}

/// A manifold may miss a vertex by this share of the face's size, which covers a file's rounding.
constexpr double misfit = 1e-4;

/// The radii of a round face's vertices may differ by this share.
constexpr double radius_misfit = 2e-3;

/// Whether a face on a `Round` manifold is a spiral: neither an arc, nor in line with the centre.
template <template <int, int> class Round, int dim, typename Face>
bool is_spiral(const Face &face) {
  const auto *round = dynamic_cast<const Round<dim, dim> *>(&face->get_manifold());
  if (!round)
    return false;
  dealii::Tensor<2, dim> directions;
  double least = HUGE_VAL, most = 0;
  for (unsigned v = 0; v < face->n_vertices(); ++v) {
    const dealii::Tensor<1, dim> ray = face->vertex(v) - center_of(*round);
    least = std::min(least, ray.norm());
    most = std::max(most, ray.norm());
    if (v < dim)
      directions[v] = ray / ray.norm();
  }
  return most - least > radius_misfit * most &&
         std::abs(determinant(directions)) >
             radius_misfit * std::pow(face->diameter() / most, dim - 1);
}

/// The distance from `x` to a cell's face, by Gauss-Newton steps from the face's point at `at`.
template <int dim>
double distance_to(const ManifoldShapes<dim> &shapes, const AnyCell<dim> &cell, const unsigned face,
                   std::array<double, 2> at, const dealii::Point<dim> &x, const double enough) {
  const auto point = [&](const std::array<double, 2> &s) {
    return shapes.on_face(cell, face, {s[0]}, {s[1]})[0];
  };
  dealii::Tensor<1, dim> gap = x - point(at);
  for (unsigned step = 0; step < 12 && gap.norm() > enough; ++step) {
    const dealii::Point<dim> start = point(at);
    dealii::Tensor<2, dim> frame; // The tangents, and then the normal.
    for (unsigned t = 0; t + 1 < dim; ++t) {
      std::array<double, 2> beside = at;
      const double shift = at[t] < 0.5 ? 1e-3 : -1e-3;
      beside[t] += shift;
      frame[t] = (point(beside) - start) / shift;
    }
    if constexpr (dim == 2)
      frame[1] = cross_product_2d(frame[0]);
    else
      frame[2] = cross_product_3d(frame[0], frame[1]);
    frame[dim - 1] /= frame[dim - 1].norm();
    const dealii::Tensor<1, dim> parts = (x - start) * invert(frame);
    if (!is_finite(parts.norm()))
      break;
    gap = parts[dim - 1] * frame[dim - 1];
    for (unsigned t = 0; t + 1 < dim; ++t)
      at[t] = std::clamp(at[t] + parts[t], -0.25, 1.25);
  }
  return gap.norm();
}

/// Whether the face's own curve misses its vertices, or its parent's does.
template <int dim>
bool misses_vertices(const ManifoldShapes<dim> &shapes, const AnyCell<dim> &cell,
                     const unsigned face) {
  const double size = cell->face(face)->diameter();
  const auto corner = [&](const unsigned c) { return cell->vertex(face_corner(face, c)); };
  constexpr double beside = 1e-7;
  if (!(shapes.on_face(cell, face, {beside}, {beside})[0].distance(corner(0)) < misfit * size))
    return true;
  if (cell->level() == 0 || !cell->at_boundary(face) ||
      cell->parent()->face(face)->manifold_id() != cell->face(face)->manifold_id())
    return false;
  for (unsigned c = 0; c < 1U << (dim - 1); ++c) {
    std::array<double, 2> at{};
    for (unsigned t = 0; t + 1 < dim; ++t)
      at[t] = in_parent<dim>(cell, tangent_axis(face, t), c >> t & 1);
    if (distance_to<dim>(shapes, cell->parent(), face, at, corner(c), misfit * size) >
        misfit * size)
      return true;
  }
  return false;
}

} // namespace

template <int dim>
ManifoldShapes<dim>::ManifoldShapes(const dealii::Triangulation<dim> &triangulation) {
  // Ghosts count too: an owned cell may share just a line with a hanging face.
  for (const auto &cell : triangulation.active_cell_iterators())
    for (unsigned face = 0; face < 2 * dim && cell->level() > 0 && !cell->is_artificial(); ++face)
      if (const auto across = find_neighbour<dim>(cell, face).across;
          across && !across->placement.is_whole())
        add_hanging_face(cell, face, *across);
}

template <int dim>
void ManifoldShapes<dim>::add_hanging_face(const AnyCell<dim> &cell, const unsigned face,
                                           const Across<dim> &across) {
  const Placement &at = across.placement;
  Part part{across.cell, across.face, at.swapped, {}, {}};
  for (unsigned t = 0; t < 2; ++t)
    std::tie(part.from[t], part.to[t]) = std::pair((at.from[t] + 1) / 2., (at.to[t] + 1) / 2.);
  if (cell->at_boundary(face)) { // A periodic neighbour lies elsewhere, but an ancestor is like it.
    const auto is_too_small = [&, wanted = part](const unsigned t) {
      return part.to[t] - part.from[t] > std::abs(wanted.to[t] - wanted.from[t]);
    };
    for (part = {cell, face, false, {0, 0}, {1, 1}}; is_too_small(0) || is_too_small(1);
         part.cell = part.cell->parent())
      for (unsigned t = 0; t + 1 < dim; ++t)
        for (double *end : {&part.from[t], &part.to[t]})
          *end = in_parent<dim>(part.cell, tangent_axis(face, t), *end);
  }

  const Points corners = on_part(part, {0., 1.}, dim == 3 ? Fractions{0., 1.} : Fractions{0.});
  for (unsigned c = 0; c < corners.size(); ++c) {
    const dealii::Point<dim> &vertex = cell->vertex(face_corner(face, c));
    if (!is_watertight(vertex.distance(corners[c]), cell->diameter(), vertex.norm()))
      fail("The mesh has a gap: the hanging vertex at ", describe(to_vec3(vertex), dim),
           " should lie at ", describe(to_vec3(corners[c]), dim),
           " on the coarser cell's face. Attach manifolds and move vertices before refining.");
  }
  if (is_flat_with_edges<dim>(part.cell->face(part.face)))
    return;

  hanging_faces[cell->face_index(face)] = part;
  for (unsigned t = 0; t + 1 < dim; ++t)
    for (unsigned side = 0; side + 1 < dim; ++side) {
      const double level = side == 0 ? part.from[1 - t] : part.to[1 - t];
      if (std::abs(part.to[t] - part.from[t]) == 1 && level == std::round(level))
        continue; // One of the coarser face's own lines.
      const unsigned c = side << (1 - t), v0 = face_corner(face, c);
      hanging_lines[line_between<dim>(cell, v0, face_corner(face, c | 1U << t))->index()] = {
          part.cell,
          part.face,
          part.swapped != (t == 1),
          {part.from[t], level},
          {part.to[t], level},
          cell->vertex_index(v0)};
    }
}

template <int dim>
auto ManifoldShapes<dim>::on_part(const Part &part, const Fractions &s, const Fractions &t) const
    -> Points {
  std::array<Fractions, 2> grid{s, t};
  for (unsigned k = 0; k < 2; ++k)
    for (double &x : grid[k])
      x = part.from[k] + x * (part.to[k] - part.from[k]);
  if (!part.swapped)
    return on_face(part.cell, part.face, grid[0], grid[1]);
  const Points swapped = on_face(part.cell, part.face, grid[1], grid[0]);
  Points points(swapped.size());
  for (std::size_t k = 0; k < points.size(); ++k)
    points[k] = swapped[k / s.size() + k % s.size() * t.size()];
  return points;
}

template <int dim>
bool ManifoldShapes<dim>::is_straight(const AnyCell<dim> &cell) const {
  for (unsigned l = 0; l < cell->n_lines(); ++l)
    if (!is_flat<dim>(cell->line(l)) || hanging_lines.count(cell->line_index(l)))
      return false;
  for (unsigned face = 0; face < 2 * dim; ++face)
    if (!is_flat<dim>(cell->face(face)))
      return false;
  return true;
}

template <int dim>
auto ManifoldShapes<dim>::on_edge(const AnyCell<dim> &cell, const unsigned v0, const unsigned v1,
                                  const Fractions &s) const -> Points {
  const auto line = line_between<dim>(cell, v0, v1);
  const Points ends{cell->vertex(v0), cell->vertex(v1)};
  Points points(s.size());
  if (const auto known = hanging_lines.find(line->index()); known != hanging_lines.end()) {
    Part part = known->second;
    if (part.first_vertex != cell->vertex_index(v0))
      std::swap(part.from[0], part.to[0]);
    points = on_part(part, s, {0.});
  } else if (is_flat<dim>(line))
    for (std::size_t i = 0; i < s.size(); ++i)
      points[i] = ends[0] + s[i] * (ends[1] - ends[0]);
  else {
    dealii::Table<2, double> weights(s.size(), 2);
    for (std::size_t i = 0; i < s.size(); ++i) {
      weights(i, 0) = 1 - s[i];
      weights(i, 1) = s[i];
    }
    interpolate(line->get_manifold(), ends, weights, points);
  }
  for (std::size_t i = 0; i < s.size(); ++i)
    if (s[i] == 0 || s[i] == 1)
      points[i] = ends[s[i] == 1];
  return points;
}

template <int dim>
auto ManifoldShapes<dim>::on_face(const AnyCell<dim> &cell, const unsigned face, const Fractions &s,
                                  const Fractions &t) const -> Points {
  const auto edge = [&](const unsigned c, const unsigned d, const Fractions &along) {
    return on_edge(cell, face_corner(face, c), face_corner(face, d), along);
  };
  if (dim == 2)
    return edge(0, 1, s);
  if (const auto known = hanging_faces.find(cell->face_index(face));
      known != hanging_faces.end() && cell->is_active())
    return on_part(known->second, s, t);

  // The face's boundary: four corners, then the edges t = 0, t = 1, s = 0 and s = 1.
  Points outline;
  for (unsigned c = 0; c < 4; ++c)
    outline.push_back(cell->vertex(face_corner(face, c)));
  for (const Points &points : {edge(0, 1, s), edge(2, 3, s), edge(0, 2, t), edge(1, 3, t)})
    outline.insert(outline.end(), points.begin(), points.end());

  const bool flat = is_flat<dim>(cell->face(face));
  Points points(s.size() * t.size());
  dealii::Table<2, double> weights(flat ? 0 : points.size(), outline.size());
  std::vector<std::pair<std::size_t, std::size_t>> on_rim;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::size_t i = k % s.size(), j = k / s.size(), sides = 4 + 2 * s.size();
    const std::array<std::pair<std::size_t, double>, 8> stencil{{{4 + i, 1 - t[j]},
                                                                 {4 + s.size() + i, t[j]},
                                                                 {sides + j, 1 - s[i]},
                                                                 {sides + t.size() + j, s[i]},
                                                                 {0, -(1 - s[i]) * (1 - t[j])},
                                                                 {1, -s[i] * (1 - t[j])},
                                                                 {2, -(1 - s[i]) * t[j]},
                                                                 {3, -s[i] * t[j]}}};
    const auto own = std::find_if(stencil.begin(), stencil.begin() + 4,
                                  [](const auto &entry) { return entry.second == 1; });
    if (own != stencil.begin() + 4) {
      on_rim.emplace_back(k, own->first);
      if (!flat)
        weights(k, own->first) = 1;
    } else if (flat) {
      for (const auto &[index, weight] : stencil)
        points[k] += weight * (outline[index] - outline[0]);
      points[k] += outline[0];
    } else
      for (const auto &[index, weight] : stencil)
        weights(k, index) = weight;
  }
  if (!flat)
    interpolate(cell->face(face)->get_manifold(), outline, weights, points);
  for (const auto &[k, index] : on_rim)
    points[k] = outline[index];
  return points;
}

template <int dim>
Coordinates ManifoldShapes<dim>::nodes(const AnyCell<dim> &cell, const Basis &basis) const {
  const std::size_t p = basis.size();
  Fractions s = basis.nodes;
  for (double &fraction : s)
    fraction = (fraction + 1) / 2;

  // The blend works on differences from a vertex, where it rounds least.
  const dealii::Point<dim> anchor = cell->vertex(0);
  Coordinates x;
  for (unsigned m = 0; m < dim; ++m)
    x[m].resize(power(p, dim));
  for (unsigned face = 0; face < 2 * dim; ++face) {
    const Points points = on_face(cell, face, s, s);
    for (std::size_t k = 0; k < points.size(); ++k) {
      Extents position{};
      position[face / 2] = face % 2 * (p - 1);
      position[tangent_axis(face, 0)] = k % p;
      position[tangent_axis(face, 1)] = k / p;
      for (unsigned m = 0; m < dim; ++m)
        x[m][ravel(position, cube(dim, p))] = points[k][m] - anchor[m];
    }
  }
  for (unsigned m = 0; m < dim; ++m) {
    blend_interior(dim, s, x[m]);
    for (double &coordinate : x[m])
      coordinate += anchor[m];
  }
  return x;
}

// A manifold that was left behind when the vertices moved still gives a curve through them, and
// deal.II's default mapping never shows that it is the wrong one.
// Faces inside one material are skipped, because their shape does not change the problem.
template <int dim>
std::string ManifoldShapes<dim>::find_misfit(const AnyCell<dim> &cell) const {
  for (unsigned f = 0; f < 2 * dim; ++f) {
    const auto face = cell->face(f);
    if (is_flat<dim>(face) ||
        (!cell->at_boundary(f) && cell->neighbor(f)->material_id() == cell->material_id()))
      continue;
    if (is_spiral<dealii::SphericalManifold, dim>(face) ||
        is_spiral<dealii::PolarManifold, dim>(face) || misses_vertices(*this, cell, f))
      return concat("The vertices of the face at ", describe(to_vec3(face->center()), dim),
                    " do not fit its manifold, which has the id ", face->manifold_id(),
                    ", so the domain has the wrong shape between them. If the mesh was moved, as "
                    "by GridTools::transform, give that motion as Settings::map instead, or attach "
                    "a manifold that fits. For straight faces, reset the manifolds.");
  }
  return {};
}

STEKLOV_CLASS_FOR_DIMENSIONS(ManifoldShapes);

} // namespace steklov::internal
