// This folder translates between deal.II's types and those of the code that does not see deal.II.
// Start at make_setup() below, for meshes and settings, and at fields.h, for equations and loads.

#pragma once

#include "bridge/mesh_watch.h"
#include "problem/setup.h"
#include "support/points.h"

#include <steklov/settings.h>

namespace steklov::internal {

/// The cells of a LeafMesh. `triangulation` and `cells` may be used only until has_changed() is
/// true.
template <int dim>
class TriangulationCells : public MeshWatch<dim> {
public:
  using Cell = typename dealii::Triangulation<dim>::active_cell_iterator;

  /// The cells of `mesh`, which must have this dimension.
  static const TriangulationCells &of(const LeafMesh &mesh) {
    return static_cast<const TriangulationCells &>(*mesh.user_mesh);
  }

  explicit TriangulationCells(const dealii::Triangulation<dim> &triangulation);

  /// The leaf of a cell of the unchanged triangulation. Throws if another rank owns the cell.
  std::size_t leaf_of(const Cell &cell) const;

  std::vector<Cell> cells; ///< One for each leaf.

private:
  std::vector<unsigned> leaf_by_active_index;
};

/// Checks the mesh and the settings, and finds how the leaves meet. The result refers to `settings`
/// until the solver is built. Collective.
/// Unless it `keeps_nodes`, a tetrahedron gets the p of raised_nodes().
template <int dim>
Setup make_setup(const dealii::Triangulation<dim> &triangulation, const Settings<dim> &settings,
                 bool keeps_nodes = false);

/// Gives each tetrahedron the p of raised_nodes(), by how far it bulges.
template <int dim>
void raise_simplex_nodes(LeafMesh &mesh, const Settings<dim> &settings);

/// A LeafMesh::Shaper: it places the nodes by the settings' mapping or else by the manifolds, and
/// then applies their map. With `checks`, it also warns of a manifold that does not fit its cells.
template <int dim>
std::string shape_leaves(LeafMesh &mesh, const Settings<dim> &settings, bool checks);

/// Calls `instantiate(dim, Number)` for each kind of solution. It serves member templates, which
/// STEKLOV_FOR_BOTH cannot name.
#define STEKLOV_FOR_EACH_SOLUTION(instantiate)                                                     \
  instantiate(2, double) instantiate(3, double) instantiate(2, Complex) instantiate(3, Complex)

} // namespace steklov::internal
