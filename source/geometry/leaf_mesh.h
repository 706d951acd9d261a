#pragma once

#include "geometry/face_set.h"
#include "geometry/leaf_geometry.h"
#include "geometry/mesh_watch.h"
#include "geometry/topology.h"
#include "support/communicator.h"
#include "support/points.h"

#include <steklov/field.h>
#include <steklov/settings.h>

#include <set>

namespace steklov::internal {

template <int dim>
std::vector<dealii::Point<dim>> points_of(const LeafGeometry &leaf, const TensorGrid &grid) {
  const Coordinates x = leaf.points(grid);
  std::vector<dealii::Point<dim>> points(x[0].size());
  for (unsigned a = 0; a < dim; ++a)
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i][a] = x[a][i];
  return points;
}

/// The medium in a matched layer, before its stretch. Incident waves and far fields are in it.
struct Surroundings {
  Complex diffusion = 1, wavenumber = 0;
  double deviation = 0; ///< From a uniform medium with those, relative and at its largest.
  std::string place;    ///< Where that is.
};

/// This rank's cells as leaves: how they meet, and their shapes. It outlives the triangulation,
/// but `triangulation` and `cells` may be used only after check_unchanged().
template <int dim>
class LeafMesh {
public:
  using Cell = typename dealii::Triangulation<dim>::active_cell_iterator;

  /// Checks the mesh and finds the topology. Collective.
  LeafMesh(const dealii::Triangulation<dim> &triangulation, const Settings<dim> &settings);

  /// The same cells with `added` nodes more, which are yet to be placed. With `keeps_shapes` they
  /// go on the other's polynomials, and need neither manifolds nor maps.
  LeafMesh(const LeafMesh &other, unsigned added, bool keeps_shapes);

  LeafMesh(const LeafMesh &) = delete;
  LeafMesh &operator=(const LeafMesh &) = delete;

  /// Fills `geometry`. It is a step of its own so that a problem can be refused before it.
  /// Collective. Returns a warning, or nothing.
  std::string place_nodes(const Settings<dim> &settings, NodeFamily nodes_family);

  std::size_t size() const { return topology.size(); }

  double n_nodes() const {
    double count = 0;
    for (const LeafTopology &leaf : topology)
      count += double(power(leaf.p, dim));
    return count;
  }

  /// The leaf of an owned cell of this triangulation. Throws for any other cell.
  std::size_t leaf_of(const Cell &cell) const;

  /// Quick, but blind to vertices moved by hand.
  bool has_changed() const { return watch.has_changed(); }

  /// Throws if the triangulation has changed or is gone. Takes a pass over the cells.
  void check_unchanged() const;

  /// The sites of `grid` in a leaf. Their `cell` is set only while the mesh has not changed.
  Sites<dim> sites(std::size_t leaf, const TensorGrid &grid, double time = 0) const;

  /// The sites of a grid on a boundary face, with normals and the boundary id.
  Sites<dim> face_sites(std::size_t leaf, unsigned face, const TensorGrid &grid,
                        double time = 0) const;

  /// The faces of some leaves, as bits, that they do not share wholly with each other. Periodic
  /// ones count as not shared. Collective.
  std::vector<FaceSet> rim_of(const std::vector<std::size_t> &leaves) const;

  /// Throws unless the mesh has a boundary with this id that is not periodic.
  void check_boundary_id(dealii::types::boundary_id id, const std::string &use) const;

  const dealii::Triangulation<dim> &triangulation;
  const Communicator communicator;
  const bool is_richer = false, keeps_shapes = false;
  double layer_strength = 1;                ///< As in Sites.
  NodeFamily family = NodeFamily::legendre; ///< Of `geometry`.
  std::vector<Cell> cells;
  std::vector<LeafTopology> topology;
  std::vector<LeafGeometry> geometry;
  std::vector<char> in_layer; ///< Whether each leaf is in a matched layer, once that is known.
  Surroundings surroundings;  ///< Likewise.
  std::set<dealii::types::boundary_id> boundary_ids; ///< Of all ranks; periodic ones left out.

private:
  MeshWatch<dim> watch;
  std::vector<unsigned> leaf_by_active_index;
  std::set<dealii::types::boundary_id> periodic_ids;
};

/// Rethrows the exception in flight; deal.II's failure to find a point, with its likely cause.
[[noreturn]] void explain_missing_point(const dealii::ExceptionBase &error, const char *name);

template <int dim, typename Value>
std::vector<Value> sample_field(const Field<dim, Value> &field, const Sites<dim> &sites,
                                const char *name) try {
  return FieldAccess::sample(field, sites);
} catch (const dealii::ExceptionBase &error) {
  explain_missing_point(error, name);
}

/// Samples `field`, and throws, naming it and the point, if a value is not finite.
template <int dim, typename Value>
std::vector<Value> sample_finite(const Field<dim, Value> &field, const Sites<dim> &sites,
                                 const char *name) {
  std::vector<Value> values = sample_field(field, sites, name);
  constexpr std::size_t n_parts = sizeof(Value) / sizeof(double);
  const auto *parts = reinterpret_cast<const double *>(values.data());
  for (std::size_t i = 0; i < n_parts * values.size(); ++i)
    if (!std::isfinite(parts[i]))
      fail(name, " is not finite at ", describe(to_vec3(sites.points[i / n_parts]), dim),
           sites.common.time == 0 ? "" : concat(" at time ", sites.common.time), '.');
  return values;
}

} // namespace steklov::internal
