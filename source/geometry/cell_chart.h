#pragma once

#include "geometry/cell_neighbours.h"

#include <deal.II/grid/manifold.h>

namespace steklov::internal {

/// A vertex may have left its chart by this share of the coarse cell's width. That allows for
/// make_periodic(), which moves vertices to make two faces match.
inline constexpr double most_motion = 2e-3;

/// Throws the error for a point that has moved further.
[[noreturn]] void reject_motion(const Vec3 &x, unsigned dim);

/// The manifold of one curved coarse cell: a polynomial map from [-1, 1]^dim, with the cell's axes.
template <int dim>
class CellChart : public dealii::ChartManifold<dim> {
public:
  using Point = dealii::Point<dim>;

  explicit CellChart(std::shared_ptr<const LeafGeometry> map) : map(std::move(map)) {}

  std::unique_ptr<dealii::Manifold<dim>> clone() const override {
    return std::make_unique<CellChart>(map);
  }
  Point pull_back(const Point &x) const override;
  Point push_forward(const Point &r) const override {
    return to_point<dim>(map->point(to_vec3(r)));
  }
  dealii::DerivativeForm<1, dim, dim> push_forward_gradient(const Point &r) const override;

  /// The chart of the cell's coarse ancestor. Null if that has none, or if the user has given the
  /// ancestor's faces or edges other curved manifolds.
  static const CellChart *of(AnyCell<dim> cell);

  /// The images of the basis's nodes in the chart's cell or a descendant. This is far cheaper than
  /// asking the faces' manifolds, which must pull each point back.
  Coordinates nodes(const AnyCell<dim> &cell, const Basis &basis) const;

private:
  std::shared_ptr<const LeafGeometry> map;
};

} // namespace steklov::internal
