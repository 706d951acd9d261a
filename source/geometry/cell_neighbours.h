#pragma once

#include "geometry/leaf_geometry.h"
#include "geometry/topology.h"
#include "support/points.h"

#include <steklov/settings.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace steklov::internal {

template <int dim>
using AnyCell = typename dealii::Triangulation<dim>::cell_iterator;

/// The cell's number for corner `c` of `face`, the corners being in the order of the face's
/// coordinates. Unlike deal.II's face numbering, this does not depend on the face's orientation.
constexpr unsigned face_corner(const unsigned face, const unsigned c) {
  return (face % 2) << face / 2 | (c & 1) << tangent_axis(face, 0) |
         (c >> 1) << tangent_axis(face, 1);
}

/// Bit a is set if the cell is cut along axis a.
template <int dim>
unsigned cuts_of(const AnyCell<dim> &cell) {
  return static_cast<std::uint8_t>(cell->refinement_case());
}

/// Bit a is set if the cell is the upper half of its parent along axis a.
template <int dim>
unsigned place_in_parent(const AnyCell<dim> &cell);

/// Converts a coordinate in [0, 1] along one of a cell's axes to the coordinate in its parent.
template <int dim>
double in_parent(const AnyCell<dim> &cell, const unsigned axis, const double fraction) {
  return cuts_of<dim>(cell->parent()) >> axis & 1U
             ? (fraction + (place_in_parent<dim>(cell) >> axis & 1U)) / 2
             : fraction;
}

/// The neighbour beyond a cell's face, the neighbour's face, and where the cell's face lies in it.
template <int dim>
struct Across {
  AnyCell<dim> cell;
  unsigned face = 0;
  Placement placement;
};

template <int dim>
struct Neighbour {
  bool is_missing;                   ///< At a boundary that is not periodic.
  std::optional<Across<dim>> across; ///< The active cell that covers the face, if one does.
};

template <int dim>
Neighbour<dim> find_neighbour(const AnyCell<dim> &cell, unsigned face);

/// A coarse cell's entry of Triangulation::get_periodic_face_map() for a face, or null.
template <int dim>
const auto *periodic_pair_of(const AnyCell<dim> &cell, const unsigned face) {
  const dealii::Triangulation<dim> &triangulation = cell->get_triangulation();
  const auto &pairs = triangulation.get_periodic_face_map();

  // After a move, the map's iterators still point to the old triangulation, and deal.II's Debug
  // library refuses to compare them with this one's.
  const bool was_moved =
      !pairs.empty() && &pairs.begin()->first.first->get_triangulation() != &triangulation;
  const auto is_own = [&](const auto &entry) {
    return entry.first.first->level() == 0 && entry.first.first->index() == cell->index() &&
           entry.first.second == face;
  };
  const auto pair =
      was_moved ? std::find_if(pairs.begin(), pairs.end(), is_own) : pairs.find({cell, face});
  return pair == pairs.end() ? nullptr : &pair->second;
}

/// Where the settings' mapping and map put a vertex of a cell.
template <int dim>
Vec3 physical_vertex(const AnyCell<dim> &cell, unsigned vertex, const Settings<dim> &settings);

/// How a face of an active cell meets the rest of the mesh.
template <int dim>
Side find_side(const AnyCell<dim> &cell, unsigned face, const Settings<dim> &settings);

} // namespace steklov::internal
