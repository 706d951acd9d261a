// A manifold that was left behind when the vertices moved still gives a curve through them, and
// deal.II's default mapping never shows that it is the wrong one.

#include "base/compatibility.h"
#include "geometry/manifold_shapes.h"

#include <deal.II/grid/manifold_lib.h>

namespace steklov::internal {
namespace {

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

template std::string ManifoldShapes<2>::find_misfit(const AnyCell<2> &) const;
template std::string ManifoldShapes<3>::find_misfit(const AnyCell<3> &) const;

} // namespace steklov::internal
