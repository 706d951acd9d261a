#pragma once

#include "support/numbers.h"

#include <vector>

namespace steklov::internal {

enum class Shape { point, line, triangle, quadrilateral, tetrahedron, wedge, pyramid, hexahedron };

/// The orders in which files list an element's nodes. In all of them the corners come first: round
/// a face, then round the opposite one. Before version 9, VTK swapped two of a hexahedron's edges.
enum class Numbering { gmsh, vtk, old_vtk };

inline constexpr unsigned max_element_order = 32;

struct ElementType {
  Shape shape = Shape::point;
  unsigned order = 1;
  bool is_complete = true; ///< Else it has nodes on its edges only.
  Numbering numbering = Numbering::gmsh;
};

/// A place in the reference element, which is the unit simplex or cube, times the order.
using LatticePoint = std::array<int, 3>;

/// Lists of corners.
using Corners = std::vector<std::vector<unsigned>>;

unsigned dimension_of(Shape shape);
unsigned n_corners(Shape shape);
const char *plural_of(Shape shape);

/// Each shape is a product of simplices. These are their dimensions, in the order of the axes.
std::vector<unsigned> factors_of(Shape shape);

const Corners &edges_of(Shape shape);

/// The sides of a cell, in Abaqus's order.
const Corners &sides_of(Shape shape);

/// Where the nodes lie. Not for pyramids.
const std::vector<LatticePoint> &lattice_of(const ElementType &type);

/// The polynomial map of an element, as the straight one and its nodes' offsets from that.
class ElementMap {
public:
  ElementMap(const ElementType &type, const std::vector<Vec3> &nodes);

  bool is_straight() const { return offsets.empty(); }
  Vec3 operator()(const Vec3 &reference) const;

  ElementType type;

private:
  Vec3 straight(const Vec3 &reference) const;

  std::vector<unsigned> factors;
  std::vector<Vec3> corners;
  std::vector<std::pair<LatticePoint, Vec3>> offsets;
};

} // namespace steklov::internal
