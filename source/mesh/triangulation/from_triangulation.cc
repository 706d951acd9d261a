#include "geometry/manifold_shapes.h"
#include "mesh/listing/nearest_point.h"
#include "mesh/triangulation/triangulate.h"

#include <deal.II/grid/manifold_lib.h>

namespace steklov::internal {
namespace {

/// deal.II lists a square's corners row by row, and files go round it.
template <typename Object>
Element element_of(const Object &object, const unsigned dim, const long group) {
  Element element{object->index(), {}, {group}};
  for (const Shape shape : {Shape::line, Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                            Shape::wedge, Shape::pyramid, Shape::hexahedron})
    if (dimension_of(shape) == dim && n_corners(shape) == object->n_vertices())
      element.type.shape = shape;
  const bool has_squares = factors_of(element.type.shape) == std::vector(dim, 1U);
  for (unsigned v = 0; v < n_nodes(element.type); ++v)
    element.nodes.push_back(object->vertex_index(has_squares && v % 4 > 1 ? v ^ 1U : v));
  return element;
}

template <int dim, typename Object>
Guide guide_of(const Object &object, const dealii::Manifold<dim> &manifold) {
  std::vector<dealii::Point<dim>> corners;
  for (const unsigned v : object->vertex_indices())
    corners.push_back(object->vertex(v));
  const auto point = [corners, &manifold](const Parameters2 &at) {
    const auto [s, t] = at;
    std::vector<double> weights{1 - s - t, s, t};
    if (corners.size() == 4)
      weights = {(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t};
    weights.resize(corners.size());
    return to_vec3(manifold.get_new_point(corners, weights));
  };
  return {[point, n = corners.size() == 2 ? 1U : 2U](std::vector<Vec3> &points) {
    // A weight of exactly 1 gives that vertex, whatever the others are. On a face, the search must
    // neither start there nor be stopped there.
    const double margin = n == 2 ? 0.1 : 0;
    Parameters2 at{0.3, n == 2 ? 0.3 : 0};
    for (Vec3 &x : points) {
      for (unsigned t = 0; t < n; ++t)
        at[t] += 0.01 * (0.3 - at[t]);
      x = nearest_point(point, n, x, at, {-margin, -margin}, {1 + margin, 1 + margin});
    }
  }};
}

} // namespace

template <int dim>
MeshListing listing_of(const dealii::Triangulation<dim> &triangulation) {
  if (triangulation.n_levels() == 0)
    fail("The triangulation has no cells.");
  MeshListing mesh;
  for (const auto &cell : triangulation.active_cell_iterators()) {
    if (cell->is_artificial() && triangulation.n_global_levels() > 1)
      fail("Only a triangulation that each rank holds whole can be converted.");
    mesh.elements.push_back(element_of(cell, dim, cell->material_id()));
    for (const unsigned v : cell->vertex_indices())
      mesh.nodes[cell->vertex_index(v)] = to_vec3(cell->vertex(v));
  }

  const auto add = [&](const auto &object, const unsigned own_dim, const long id,
                       const auto &owner) {
    mesh.elements.push_back(element_of(object, own_dim, id));
    // A transfinite face is the blend of its edges, as is one with no guide.
    if (is_flat<dim>(owner) ||
        dynamic_cast<const dealii::TransfiniteInterpolationManifold<dim> *>(&owner->get_manifold()))
      return;
    mesh.elements.back().guide = unsigned(mesh.guides.size());
    mesh.guides.push_back(guide_of(object, owner->get_manifold()));
  };
  std::set<int> lines;
  for (const auto &cell : triangulation.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (face->has_children())
        fail("A triangulation with hanging faces cannot be converted. Refine it afterwards.");
  for (const auto &face : triangulation.active_face_iterators()) {
    add(face, dim - 1, face->at_boundary() ? face->boundary_id() : 0, face);
    if constexpr (dim == 3)
      for (const unsigned l : face->line_indices()) {
        const auto line = face->line(l);
        if ((is_flat<dim>(line) && is_flat<dim>(face)) || !lines.insert(line->index()).second)
          continue;
        is_flat<dim>(line) ? add(line, 1, 0, face) : add(line, 1, 0, line);
      }
  }
  return mesh;
}

STEKLOV_FOR_DIMENSIONS(listing_of);

} // namespace steklov::internal
