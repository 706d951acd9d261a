#pragma once

#include "geometry/leaf_mesh.h"

namespace steklov::internal {

template <int dim>
using AnyCell = typename dealii::Triangulation<dim>::cell_iterator;

/// The cell's number for corner `c` of `face`, the corners being in the order of the face's
/// coordinates. Unlike deal.II's face numbering, this does not depend on the face's orientation.
constexpr unsigned face_corner(const unsigned face, const unsigned c) {
  return (face % 2) << face / 2 | (c & 1) << tangent_axis(face, 0) |
         (c >> 1) << tangent_axis(face, 1);
}

/// Bit a is set if the cell is the upper half of its parent along axis a.
template <int dim>
unsigned place_in_parent(const AnyCell<dim> &cell) {
  unsigned child = 0;
  while (cell->parent()->child_index(child) != cell->index())
    ++child;
  return child;
}

/// How a face of an active cell meets the rest of the mesh.
template <int dim>
Side find_side(const AnyCell<dim> &cell, unsigned face);

} // namespace steklov::internal
