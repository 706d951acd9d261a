#pragma once

#include "support/numbers.h"

#include <vector>

namespace steklov::internal {

enum class Shape { point, line, triangle, quadrilateral, tetrahedron, wedge, pyramid, hexahedron };

/// The sequences in which files list an element's nodes. All start with the corners, going round
/// one face and then round the opposite one. Before version 9, VTK swapped two edges of a
/// hexahedron.
enum class Numbering { gmsh, vtk, old_vtk };

inline constexpr unsigned max_element_order = 32;

struct ElementType {
  Shape shape = Shape::point;
  unsigned order = 1;
  bool is_complete = true; ///< An incomplete element has nodes on its edges only.
  Numbering numbering = Numbering::gmsh;
};

/// A node's coordinates in the reference element, which is the unit simplex or cube, multiplied by
/// the element's order to make them whole.
using LatticePoint = std::array<int, 3>;

/// Edges or faces, each as the list of its corners.
using Corners = std::vector<std::vector<unsigned>>;

unsigned dimension_of(Shape shape);
unsigned n_corners(Shape shape);
const char *plural_of(Shape shape);

/// Each shape is a product of simplices. These are their dimensions, in the order of the axes.
std::vector<unsigned> factors_of(Shape shape);

const Corners &edges_of(Shape shape);

/// The sides of a cell, in Abaqus's order.
const Corners &sides_of(Shape shape);

/// Where an element's nodes lie. The type must not be a pyramid.
const std::vector<LatticePoint> &lattice_of(ElementType type);

/// The number of an element's nodes. Throws for a pyramid.
std::size_t n_nodes(const ElementType &type);

/// The polynomial map from the reference element to an element. It is stored as the straight map
/// through the corners, plus the other nodes' offsets from that map.
class ElementMap {
public:
  ElementMap(const ElementType &type, const std::vector<Vec3> &nodes);

  bool is_straight() const { return offsets.empty(); }
  Vec3 operator()(const Vec3 &reference) const;

  ElementType type;

private:
  Vec3 straight(const Vec3 &reference) const;

  std::vector<unsigned> factors;
  const std::vector<LatticePoint> *corner_lattice;
  std::vector<Vec3> corners;

  /// Each with its node's barycentric coordinates in all factors, times the order.
  std::vector<std::pair<std::array<int, 6>, Vec3>> offsets;
};

} // namespace steklov::internal
