#include "geometry/manifold_shapes.h"

#include "base/compatibility.h"
#include "geometry/scaled_manifold.h"

#include <deal.II/grid/manifold_lib.h>

#include <typeinfo>

namespace steklov::internal {
namespace {

template <int dim, typename Object>
bool is_flat(const Object &object) {
  if (object->manifold_id() == dealii::numbers::flat_manifold_id)
    return true;
  const dealii::Manifold<dim> &manifold = object->get_manifold();
  return typeid(manifold) == typeid(dealii::FlatManifold<dim>);
}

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

/// Coordinates in a cell's face, as coordinates in its parent's.
template <int dim>
std::vector<double> in_parent(const AnyCell<dim> &cell, const unsigned face, const unsigned t,
                              std::vector<double> fractions) {
  for (double &fraction : fractions)
    fraction = (fraction + (place_in_parent<dim>(cell) >> tangent_axis(face, t) & 1)) / 2;
  return fractions;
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

} // namespace

template <int dim>
ManifoldShapes<dim>::ManifoldShapes(const dealii::Triangulation<dim> &triangulation) {
  // Ghosts count too: an owned cell may share just a line with a hanging face.
  for (const auto &cell : triangulation.active_cell_iterators())
    for (unsigned face = 0; face < 2 * dim && cell->level() > 0 && !cell->is_artificial(); ++face)
      if (cell->at_boundary(face)
              ? cell->has_periodic_neighbor(face) && cell->periodic_neighbor_is_coarser(face) &&
                    !cell->periodic_neighbor(face)->is_artificial()
              : cell->neighbor_level(face) < cell->level() &&
                    !cell->neighbor(face)->is_artificial())
        add_hanging_face(cell, face);
}

template <int dim>
void ManifoldShapes<dim>::add_hanging_face(const AnyCell<dim> &cell, const unsigned face) {
  const AnyCell<dim> parent = cell->parent();
  const Fractions s = in_parent<dim>(cell, face, 0, {0., 1.});
  const Fractions t = dim == 3 ? in_parent<dim>(cell, face, 1, {0., 1.}) : Fractions{0.};
  const Points corners = on_face(parent, face, s, t);
  for (unsigned c = 0; c < corners.size(); ++c) {
    const dealii::Point<dim> &vertex = cell->vertex(face_corner(face, c));
    if (!is_watertight(vertex.distance(corners[c]), cell->diameter(), vertex.norm()))
      fail("The mesh has a gap: the hanging vertex at ", describe(to_vec3(vertex), dim),
           " should lie at ", describe(to_vec3(corners[c]), dim),
           " on the coarser cell's face. Attach manifolds and move vertices before refining.");
  }
  if (is_flat_with_edges<dim>(parent->face(face)))
    return;

  hanging_faces.insert(cell->face_index(face));
  for (unsigned c = 0; c < corners.size(); ++c)
    for (const unsigned d : {c | 1U, c | 2U})
      if (d != c && d < corners.size()) {
        const unsigned v0 = face_corner(face, c), v1 = face_corner(face, d);
        hanging_lines[line_between<dim>(cell, v0, v1)->index()] = {
            parent, face, cell->vertex_index(v0), {s[c & 1], t[c >> 1]}, {s[d & 1], t[d >> 1]}};
      }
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
    const HangingLine &hanging = known->second;
    const bool reversed = hanging.first_vertex != cell->vertex_index(v0);
    std::array<Fractions, 2> grid{Fractions{hanging.from[0]}, Fractions{hanging.from[1]}};
    const unsigned t = hanging.from[0] != hanging.to[0] ? 0 : 1;
    grid[t] = s;
    for (double &x : grid[t])
      x = hanging.from[t] + (reversed ? 1 - x : x) * (hanging.to[t] - hanging.from[t]);
    points = on_face(hanging.parent, hanging.face, grid[0], grid[1]);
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
  if (hanging_faces.count(cell->face_index(face)))
    return on_face(cell->parent(), face, in_parent<dim>(cell, face, 0, s),
                   in_parent<dim>(cell, face, 1, t));

  // The rim: four corners, then the edges t = 0, t = 1, s = 0 and s = 1.
  Points rim;
  for (unsigned c = 0; c < 4; ++c)
    rim.push_back(cell->vertex(face_corner(face, c)));
  for (const Points &points : {edge(0, 1, s), edge(2, 3, s), edge(0, 2, t), edge(1, 3, t)})
    rim.insert(rim.end(), points.begin(), points.end());

  const bool flat = is_flat<dim>(cell->face(face));
  Points points(s.size() * t.size());
  dealii::Table<2, double> weights(flat ? 0 : points.size(), rim.size());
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
        points[k] += weight * (rim[index] - rim[0]);
      points[k] += rim[0];
    } else
      for (const auto &[index, weight] : stencil)
        weights(k, index) = weight;
  }
  if (!flat)
    interpolate(cell->face(face)->get_manifold(), rim, weights, points);
  for (const auto &[k, index] : on_rim)
    points[k] = rim[index];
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

template class ManifoldShapes<2>;
template class ManifoldShapes<3>;

} // namespace steklov::internal
