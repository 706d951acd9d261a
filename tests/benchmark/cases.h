#pragma once

#include "options.h"

#include <deal.II/base/point.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

#include <cmath>

namespace steklov::benchmark {

/// -Lap u + c u = f on a box with Dirichlet data. In 3D these are the cases of examples/. In 2D the
/// box is a unit square. But for `gravity`, u is the wave of a point source at the origin.
template <int dim>
struct Case {
  using Point = dealii::Point<dim>;

  explicit Case(const Options &options)
      : bump(options.is("case", "bump")), curved(options.is("case", "curved")),
        gravity(options.is("case", "gravity")),
        k(options.is("case", "poisson") ? 0 : options.number("k")), cells(options.count("cells")) {
    if (curved || gravity)
      lower = point(1.1, -1, -1.2), upper = point(2.1, 0, -0.2);
    else
      lower = point(dim == 3 ? -1.1 : -0.9, 1, 1.2), upper = point(0.1, 2, 2.2);
    upper[1] = lower[1] + 1 / options.number("stretch");
  }

  static Point point(const double x, const double y, [[maybe_unused]] const double z) {
    if constexpr (dim == 2)
      return {x, y};
    else
      return {x, y, z};
  }

  void make_mesh(dealii::Triangulation<dim> &mesh) const {
    dealii::GridGenerator::subdivided_hyper_rectangle(mesh, std::vector<unsigned>(dim, cells),
                                                      lower, upper);
  }

  /// From the box to the domain of `curved`.
  static Point bend(Point x) {
    x[1] /= 1 - std::sin(6 * x[0]) / 4;
    return x;
  }

  bool has_constant_reaction() const { return !bump && !gravity; }
  double reaction(const Point &x) const {
    if (bump)
      return -k * k * (1 - std::exp(-10 * x.distance_square(point(-0.45, 1.55, 1.6))) / 2);
    return -k * k * (gravity ? 1 - x[dim - 1] : 1);
  }

  bool has_source() const { return bump || gravity; }
  double source(const Point &x) const { return gravity ? 1 : (k * k + reaction(x)) * solution(x); }

  /// For `gravity`, only on the boundary.
  double solution(const Point &x) const {
    const double r = x.norm();
    if (gravity)
      return 0;
    if (dim == 3)
      return std::cos(k * r) / (4 * M_PI * r);
    return k == 0 ? -std::log(r) / (2 * M_PI) : -y0(k * r) / 4;
  }

  bool bump, curved, gravity;
  double k;
  unsigned cells;
  Point lower, upper;
};

} // namespace steklov::benchmark
