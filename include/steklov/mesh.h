#pragma once

#include <steklov/error.h>
#include <steklov/mesh_group.h>

#include <deal.II/base/point.h>
#include <deal.II/grid/tria.h>

#include <map>
#include <string>
#include <vector>

namespace steklov {

/** What a mesh file holds beside its cells. A group is found by its name, or its number as text. */
struct MeshFile {
  /** The ids of a group of cells. Throws, and lists the groups, if there is no such one. */
  std::set<dealii::types::material_id> material_ids(const std::string &group) const;

  /** The same for a group of faces. */
  std::set<dealii::types::boundary_id> boundary_ids(const std::string &group) const;

  /** For Settings::inner_boundaries: the faces of these groups that lie between cells. */
  std::map<unsigned int, dealii::types::boundary_id>
  inner_boundaries(const std::vector<std::string> &groups) const;

  std::vector<std::string> warnings;                   ///< Doubts about the file.
  std::vector<MeshGroup> materials = {};               ///< The groups of cells.
  std::vector<MeshGroup> boundaries = {};              ///< The groups of faces.
  std::map<unsigned int, unsigned int> inner_ids = {}; ///< Of faces between cells, by face index.
};

/** How a file becomes a triangulation. */
template <int dim>
struct MeshOptions {
  /** Faces whose vertices lie on a sphere or circle or, if the axis is not zero, on a cylinder. */
  struct Round {
    std::string group;                ///< Its name, or its number as text.
    dealii::Point<dim> centre = {};   ///< Or a point on the axis.
    dealii::Tensor<1, dim> axis = {}; ///< Its direction.
  };

  double size = 0;               ///< The largest cell, if a geometry is meshed. 0 leaves it open.
  std::vector<Round> round = {}; ///< Faces to bend into their true shape.
};

/**
 * Fills an empty triangulation, serial or parallel, from a mesh or a geometry in any format that
 * the program `steklov` reads. Triangles, tetrahedra and prisms are cut into quadrilaterals and
 * hexahedra, and curved cells get manifolds. Unlike `GridIn`, it checks the file in Release builds
 * too. Collective.
 */
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path);

/** The same, with options. */
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path,
                   const MeshOptions<dim> &options);

/**
 * Fills an empty triangulation likewise from a serial one with simplices or prisms. It keeps the
 * material and boundary ids, and the shapes that the faces' manifolds give. Collective.
 */
template <int dim>
MeshFile convert_mesh(dealii::Triangulation<dim> &triangulation,
                      const dealii::Triangulation<dim> &simplices);

/**
 * Makes two boundaries of an unrefined mesh periodic. It finds the shift or the rotation that takes
 * one to the other, the smallest if there are several. Collective.
 */
template <int dim>
void make_periodic(dealii::Triangulation<dim> &triangulation, dealii::types::boundary_id first,
                   dealii::types::boundary_id second);

} // namespace steklov
