#pragma once

#include "geometry/cell_neighbours.h"

#include <deal.II/grid/manifold.h>

#include <typeinfo>

namespace steklov::internal {

template <int dim, typename Object>
bool is_flat(const Object &object) {
  if (object->manifold_id() == dealii::numbers::flat_manifold_id)
    return true;
  const dealii::Manifold<dim> &manifold = object->get_manifold();
  return typeid(manifold) == typeid(dealii::FlatManifold<dim>);
}

/**
 * The cells' shapes as the triangulation's manifolds give them: edges and faces follow their own
 * manifolds, and the interior is the transfinite blend of the faces. Any smooth interior would
 * serve, and this one costs O(p^dim), where MappingQ's costs O(p^(2 dim - 1)).
 *
 * A hanging face takes its points from the coarser side, since a manifold need not give the same
 * ones for both.
 */
template <int dim>
class ManifoldShapes {
public:
  using Points = std::vector<dealii::Point<dim>>;
  using Fractions = std::vector<double>; ///< Coordinates in [0, 1].

  /// Throws if a hanging vertex does not lie on the coarser side's face.
  explicit ManifoldShapes(const dealii::Triangulation<dim> &triangulation);

  /// The images of the basis's nodes.
  Coordinates nodes(const AnyCell<dim> &cell, const Basis &basis) const;

  /// Whether the cell is the multilinear image of its vertices.
  bool is_straight(const AnyCell<dim> &cell) const;

  /// The images of the grid `s` by `t` in a face's coordinates. In 2D, `t` is ignored.
  Points on_face(const AnyCell<dim> &cell, unsigned face, const Fractions &s,
                 const Fractions &t) const;

  /// A warning if a face that shapes the domain, or a material, does not fit its manifold.
  std::string find_misfit(const AnyCell<dim> &cell) const;

private:
  /// A rectangle or a line in a cell's face. Its own coordinate t runs along the face's coordinate
  /// `swapped ? 1 - t : t`, from `from[t]` to `to[t]`.
  struct Part {
    AnyCell<dim> cell;
    unsigned face;
    bool swapped;
    std::array<double, 2> from, to;
    unsigned first_vertex = 0; ///< Of a line.
  };

  void add_hanging_face(const AnyCell<dim> &cell, unsigned face, const Across<dim> &across);
  Points on_part(const Part &part, const Fractions &s, const Fractions &t) const;
  Points on_edge(const AnyCell<dim> &cell, unsigned v0, unsigned v1, const Fractions &s) const;

  /// The hanging lines and faces that lie in a coarser cell's curved face, by their index.
  std::map<int, Part> hanging_lines, hanging_faces;
};

} // namespace steklov::internal
