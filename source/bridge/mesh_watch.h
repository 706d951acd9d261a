#pragma once

#include "problem/leaf_mesh.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <boost/container_hash/hash.hpp>

#include <atomic>

namespace steklov::internal {

/// Tells whether a triangulation is still as it was. It may outlive the triangulation.
template <int dim>
class MeshWatch : public UserMesh {
public:
  explicit MeshWatch(const dealii::Triangulation<dim> &triangulation)
      : triangulation(triangulation), vertices(triangulation.get_vertices().data()),
        n_cells(triangulation.n_active_cells()), first_fingerprint(fingerprint()),
        of_change(triangulation.signals.any_change.connect([this] { changed = true; })),
        of_movement(triangulation.signals.mesh_movement.connect([this] { changed = true; })) {}

  // Moving or swapping a triangulation sends no signal, but takes its vertices away.
  bool has_changed() const override {
    return changed || !of_change.connected() || triangulation.get_vertices().data() != vertices ||
           triangulation.n_active_cells() != n_cells;
  }

  bool is_unchanged() const override {
    return !has_changed() && fingerprint() == first_fingerprint;
  }
  const void *identity() const override { return &triangulation; }

  const dealii::Triangulation<dim> &triangulation;

private:
  std::size_t fingerprint() const {
    std::size_t hash = triangulation.get_periodic_face_map().size();
    for (const auto &vertex : triangulation.get_vertices())
      for (unsigned a = 0; a < dim; ++a)
        boost::hash_combine(hash, vertex[a]);
    if (n_cells == 0)
      return hash;
    for (const auto &cell : triangulation.active_cell_iterators())
      for (unsigned face = 0; face < cell->n_faces() && cell->is_locally_owned(); ++face)
        for (const unsigned id : {unsigned(cell->material_id()), cell->face_index(face),
                                  cell->face(face)->boundary_id(), cell->face(face)->manifold_id()})
          boost::hash_combine(hash, id);
    return hash;
  }

  const dealii::Point<dim> *const vertices;
  const unsigned n_cells;
  const std::size_t first_fingerprint;
  std::atomic<bool> changed{false};
  const boost::signals2::scoped_connection of_change, of_movement;
};

} // namespace steklov::internal
