#pragma once

// A triangulation's triangles and tetrahedra as leaves: their corners, their sides and their
// shapes.

#include "geometry/cell_neighbours.h"

#include <deal.II/grid/manifold.h>

#include <map>

namespace steklov::internal {

/// The cell's vertices, by their numbers in the cell, in the order of the leaf's corners.
template <int dim>
std::array<unsigned, 4> leaf_corners(const AnyCell<dim> &cell);

/// Converts between a leaf's coordinates in the cube, and deal.II's in the unit simplex.
template <int dim>
dealii::Point<dim> to_unit_simplex(const std::array<unsigned, 4> &corners, const Vec3 &r);
template <int dim>
Vec3 from_unit_simplex(const std::array<unsigned, 4> &corners, const dealii::Point<dim> &unit);

/// deal.II's number for a face of the leaf.
template <int dim>
unsigned cell_face(const AnyCell<dim> &cell, unsigned leaf_face);

/// As find_side(), for a face of the leaf.
template <int dim>
Side find_simplex_side(const AnyCell<dim> &cell, unsigned leaf_face, const Settings<dim> &settings);

/// The manifold of one curved coarse simplex.
template <int dim>
class SimplexChart : public dealii::ChartManifold<dim> {
public:
  using Point = dealii::Point<dim>;

  explicit SimplexChart(std::shared_ptr<const SimplexShape> shape) : shape(std::move(shape)) {}

  std::unique_ptr<dealii::Manifold<dim>> clone() const override {
    return std::make_unique<SimplexChart>(shape);
  }
  Point pull_back(const Point &x) const override;
  Point push_forward(const Point &s) const override;
  dealii::DerivativeForm<1, dim, dim> push_forward_gradient(const Point &s) const override;

  /// The shape of the chart's cell, or of a descendant.
  std::shared_ptr<const SimplexShape> shape_of(const AnyCell<dim> &cell) const;

private:
  /// Where a cell's vertex lies in the chart's reference simplex.
  Vec3 place_of(const AnyCell<dim> &cell, unsigned vertex) const;

  std::shared_ptr<const SimplexShape> shape;
};

/// The simplices' shapes as the triangulation's manifolds give them.
template <int dim>
class SimplexShapes {
public:
  explicit SimplexShapes(const dealii::Triangulation<dim> &triangulation);

  /// A shape of at most this degree, unless the cell has a chart. `miss` gets the distance by which
  /// it misses its manifolds, if that is more than such a degree explains.
  std::shared_ptr<const SimplexShape> shape_of(const AnyCell<dim> &cell, unsigned degree,
                                               double &miss) const;

private:
  /// The manifold of an edge or a face, which is named as in SimplexBender. Null if it is flat.
  const dealii::Manifold<dim> *manifold_of(const AnyCell<dim> &cell, unsigned part) const;

  /// A flat line of a curved face follows that face's manifold. These are by the line's index.
  std::map<int, const dealii::Manifold<dim> *> lent;
};

} // namespace steklov::internal
