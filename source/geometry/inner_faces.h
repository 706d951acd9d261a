#pragma once

#include "geometry/cell_neighbours.h"

namespace steklov::internal {

/// The surfaces of Settings::inner_faces, each with a normal that keeps to one of its sides.
template <int dim>
class InnerFaces {
public:
  InnerFaces(const dealii::Triangulation<dim> &triangulation, const Settings<dim> &settings);

  /// Gives a side of an active cell its id and its Side::facing, if it lies in such a surface.
  /// `face` is deal.II's number.
  void mark(const AnyCell<dim> &cell, unsigned face, Side &side) const;

private:
  /// One of the user's faces, as seen from one of its two cells.
  struct Entry {
    AnyCell<dim> cell;
    unsigned face, id;
    Vec3 centre, normal; ///< The normal points out of the cell, and has about the face's area.
    int sign = 0;        ///< Whether the surface's normal is that one, or its opposite.
  };

  /// Finds the signs of all entries that are connected to the first one.
  void orient(std::size_t first);

  std::vector<Entry> entries;
  std::map<int, std::size_t> by_face; ///< The entries of those faces and of their descendants.

  /// By an edge or, in 2D, a vertex: the entries that meet there, and the sense in which each
  /// passes it. The opposite list gives each entry's edges.
  std::map<int, std::vector<std::pair<std::size_t, int>>> joints;
  std::vector<std::vector<std::pair<int, int>>> joints_of;
};

} // namespace steklov::internal
