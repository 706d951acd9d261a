#pragma once

// This folder makes a case's triangulation, from a file or with one of deal.II's generators. Its
// entry point is make_mesh().

#include "command/input/case.h"

#include "support/communicator.h"
#include "support/points.h"

#include <steklov/mesh.h>

namespace steklov::command {

/// A function that is told the number of cells before they are made, and may throw.
using SizeCheck = std::function<void(double n_cells)>;

/// Lengths that people type, or that a mesh file holds, agree to about this share.
inline constexpr double typed_digits = 1e-6;

/// A formula's variables, with only the coordinates set.
template <int dim>
Variables variables_at(const dealii::Point<dim> &x) {
  Variables variables{};
  for (unsigned a = 0; a < dim; ++a)
    variables[a] = x[a];
  return variables;
}

/// Mesh/Map at a point; the identity if there is none.
template <int dim>
dealii::Point<dim> apply_map(const std::vector<Formula> &map, dealii::Point<dim> x) {
  const Variables variables = variables_at(x);
  for (unsigned a = 0; a < map.size(); ++a)
    x[a] = map[a](variables);
  return x;
}

inline bool makes_simplices(const MeshDescription &description) {
  return lower(description.generator.text).find("with_simplices") != std::string::npos;
}

/// Runs Mesh/Generator on an empty triangulation.
template <int dim>
void generate_mesh(dealii::Triangulation<dim> &triangulation, const MeshDescription &description,
                   const SizeCheck &check_size);

/// Runs generate_mesh(), and then cuts or bends the cells as the options say. Returns their groups.
template <int dim>
MeshFile generate(dealii::Triangulation<dim> &triangulation, const MeshDescription &description,
                  const MeshOptions<dim> &options);

/// One of the kind that suits the ranks, and that can hold whole simplices if it must.
template <int dim>
std::unique_ptr<dealii::Triangulation<dim>> empty_triangulation(const Communicator &world,
                                                                bool for_simplices);

template <int dim>
struct Mesh {
  bool has_simplices() const { return !triangulation->all_reference_cells_are_hyper_cube(); }

  /// Sets `inner_boundaries` and `inner_faces` for a case. Returns whether they have changed.
  bool find_inner_boundaries(const Case &problem) {
    std::map<unsigned, unsigned> walls, others;
    for (const auto &[face, id] : file.inner_ids)
      if (problem.dirichlet.ids.count(id) != 0)
        walls.emplace(face, id);
      else if (problem.surface.ids.count(id) + problem.neumann_sheets.count(id) +
                   problem.fluxes.ids.count(id) + problem.means.ids.count(id) >
               0)
        others.emplace(face, id);
    const bool have_changed = walls != inner_boundaries || others != inner_faces;
    std::tie(inner_boundaries, inner_faces) = std::tie(walls, others);
    return have_changed;
  }

  std::unique_ptr<dealii::Triangulation<dim>> triangulation; ///< Distributed on several ranks.
  Bounds bounds;                                             ///< Of the coarse vertices.
  MeshFile file; ///< Its groups, and the warnings about it and about the case.
  std::map<unsigned, unsigned> inner_boundaries = {}; ///< For Settings::inner_boundaries.
  std::vector<std::size_t> cells_along_axes = {};     ///< Of an open box, before any refinement.
  std::map<unsigned, unsigned> inner_faces = {};      ///< For Settings::inner_faces.
  std::set<unsigned> ids_on_axis = {}; ///< The boundary ids that have no face off the case's axis.
};

/// Makes the mesh, from the file if there is one, and assigns its boundary ids to the case's
/// conditions. For an open box it also sets the case's order and layer. Collective.
template <int dim>
Mesh<dim> make_mesh(Case &problem, std::optional<MeshSource> file, const Communicator &world,
                    std::function<void(double)> progress);

} // namespace steklov::command
