#pragma once

#include "geometry/cell_neighbours.h"

#include <map>

namespace steklov::internal {

/**
 * The cells' shapes as the triangulation's manifolds give them: edges and faces follow their own
 * manifolds, and the interior is the transfinite blend of the faces. Any smooth interior would
 * serve, and this one costs O(p^dim), where MappingQ's costs O(p^(2 dim - 1)).
 *
 * A hanging face takes its points from its parent, since a manifold need not give the same ones
 * for both.
 */
template <int dim>
class ManifoldShapes {
public:
  /// Throws if a hanging vertex does not lie on the coarser side's face.
  explicit ManifoldShapes(const dealii::Triangulation<dim> &triangulation);

  /// The images of the basis's nodes.
  Coordinates nodes(const AnyCell<dim> &cell, const Basis &basis) const;

  /// Whether the cell is the multilinear image of its vertices.
  bool is_straight(const AnyCell<dim> &cell) const;

private:
  using Points = std::vector<dealii::Point<dim>>;
  using Fractions = std::vector<double>; ///< Coordinates in [0, 1].

  /// A line of a hanging face, by its ends in the coordinates of the parent's face.
  struct HangingLine {
    AnyCell<dim> parent;
    unsigned face, first_vertex;
    std::array<double, 2> from, to;
  };

  void add_hanging_face(const AnyCell<dim> &cell, unsigned face);
  Points on_edge(const AnyCell<dim> &cell, unsigned v0, unsigned v1, const Fractions &s) const;
  Points on_face(const AnyCell<dim> &cell, unsigned face, const Fractions &s,
                 const Fractions &t) const;

  // Only those under a curved parent, by their index.
  std::map<int, HangingLine> hanging_lines;
  std::set<int> hanging_faces;
};

} // namespace steklov::internal
