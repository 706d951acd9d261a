#pragma once

#include <deal.II/base/array_view.h>
#include <deal.II/base/table.h>
#include <deal.II/grid/manifold.h>

#include <cmath>

namespace steklov::internal {

/// A power of two near `length`, or 1 if deal.II's absolute tolerances suit that length.
inline double unit_for(const double length) {
  const int exponent = std::isnormal(length) ? std::ilogb(length) : 0;
  return std::abs(exponent) <= 4 ? 1 : std::ldexp(1., exponent);
}

/// deal.II's round manifolds have absolute tolerances, and fail on tiny or huge meshes. This wraps
/// one that was made at a usual size, and maps its points x to origin + unit x.
template <int dim>
class ScaledManifold : public dealii::Manifold<dim> {
  using Point = dealii::Point<dim>;
  using Points = dealii::ArrayView<const Point>;

public:
  ScaledManifold(std::shared_ptr<const dealii::Manifold<dim>> manifold, const double unit,
                 const Point &origin = {})
      : manifold(std::move(manifold)), unit(unit), origin(origin) {}

  std::unique_ptr<dealii::Manifold<dim>> clone() const override {
    return std::make_unique<ScaledManifold>(manifold, unit, origin);
  }

  Point get_intermediate_point(const Point &from, const Point &to, const double w) const override {
    const std::vector<Point> ends{from, to};
    const std::vector<double> weights{1 - w, w};
    return get_new_point(ends, weights);
  }

  Point get_new_point(const Points &points,
                      const dealii::ArrayView<const double> &weights) const override {
    return origin + unit * manifold->get_new_point(scaled(points), weights);
  }

  void get_new_points(const Points &points, const dealii::Table<2, double> &weights,
                      dealii::ArrayView<Point> results) const override {
    manifold->get_new_points(scaled(points), weights, results);
    for (Point &result : results)
      result = origin + unit * result;
  }

private:
  std::vector<Point> scaled(const Points &points) const {
    std::vector<Point> result;
    for (const Point &point : points)
      result.emplace_back((point - origin) / unit);
    return result;
  }

  std::shared_ptr<const dealii::Manifold<dim>> manifold;
  double unit;
  Point origin;
};

} // namespace steklov::internal
