#include "geometry/cell_chart.h"

#include "geometry/manifold_shapes.h"

namespace steklov::internal {

void reject_motion(const Vec3 &x, const unsigned dim) {
  fail("The point ", describe(x, dim),
       " does not lie in the curved cell that it was read with. "
       "If the mesh was moved, as by GridTools::scale, give that motion as Settings::map instead.");
}

template <int dim>
auto CellChart<dim>::pull_back(const Point &x) const -> Point {
  const std::optional<Vec3> r = map->locate(to_vec3(x));
  if (!r)
    reject_motion(to_vec3(x), dim);
  return to_point<dim>(*r);
}

template <int dim>
dealii::DerivativeForm<1, dim, dim> CellChart<dim>::push_forward_gradient(const Point &r) const {
  const Mat3 jacobian = map->point_and_jacobian(to_vec3(r)).second;
  dealii::DerivativeForm<1, dim, dim> result;
  for (unsigned m = 0; m < dim; ++m)
    result[m] = to_point<dim>(jacobian[m]);
  return result;
}

template <int dim>
const CellChart<dim> *CellChart<dim>::of(AnyCell<dim> cell) {
  while (cell->level() > 0)
    cell = cell->parent();
  const auto fits = [](const auto &part) {
    return is_flat<dim>(part) || typeid(part->get_manifold()) == typeid(CellChart);
  };
  bool is_whole = !is_flat<dim>(cell) && fits(cell);
  for (unsigned l = 0; is_whole && l < cell->n_lines(); ++l)
    is_whole = fits(cell->line(l)) && fits(cell->face(l % (2 * dim)));
  return is_whole ? static_cast<const CellChart *>(&cell->get_manifold()) : nullptr;
}

template <int dim>
Coordinates CellChart<dim>::nodes(const AnyCell<dim> &cell, const Basis &basis) const {
  TensorGrid grid = cell_grid(dim, basis.nodes);
  for (AnyCell<dim> part = cell; part->level() > 0; part = part->parent())
    for (unsigned a = 0; a < dim; ++a) {
      const double lower = 2 * in_parent<dim>(part, a, 0) - 1,
                   upper = 2 * in_parent<dim>(part, a, 1) - 1;
      for (double &r : grid[a])
        r = (lower + upper) / 2 + r * (upper - lower) / 2;
    }
  Coordinates x = map->points(grid);

  // The corners are moved onto the triangulation's vertices, so that neighbours agree on them.
  const std::size_t last = basis.size() - 1;
  const Matrix<double> linear = Basis::leaf(NodeFamily::chebyshev, 2).interpolation(basis.nodes);
  for (unsigned m = 0; m < dim; ++m) {
    std::array<double, 8> motion{};
    for (unsigned c = 0; c < 1U << dim; ++c) {
      motion[c] =
          cell->vertex(c)[m] - x[m][ravel({(c & 1U) * last, (c >> 1 & 1U) * last, (c >> 2) * last},
                                          cube(dim, last + 1))];
      if (!(std::abs(motion[c]) < most_motion * map->width()))
        reject_motion(to_vec3(cell->vertex(c)), dim);
    }
    const std::vector<double> shifts = contract(linear, motion.data(), dim);
    for (std::size_t i = 0; i < shifts.size(); ++i)
      x[m][i] += shifts[i];
  }
  return x;
}

STEKLOV_CLASS_FOR_DIMENSIONS(CellChart);

} // namespace steklov::internal
