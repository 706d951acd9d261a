#pragma once

#include <steklov/error.h>
#include <steklov/mesh_group.h>
#include <steklov/options.h>

#include <deal.II/base/point.h>
#include <deal.II/grid/tria.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace steklov {

namespace internal {
class MeshInput;
}

/** How a file becomes a triangulation. */
template <int dim>
struct MeshOptions {
  /** Faces whose vertices lie on a sphere or circle or, if the axis is not zero, on a cylinder. */
  struct Round {
    std::string group;                ///< Its name, or its number as text.
    dealii::Point<dim> centre = {};   ///< The centre, or a point on the axis.
    dealii::Tensor<1, dim> axis = {}; ///< The direction of the axis.
    std::string context = {};         ///< Starts any error about these faces, as in "line 3: ".
  };

  double size = 0;               ///< The largest cell, if a geometry is meshed. 0 leaves it open.
  std::vector<Round> round = {}; ///< Faces to bend into their true shape.

  /**
   * If set, it is told the number of cells before they are made, perhaps more than once. It may
   * throw to refuse the mesh, and must then throw on all ranks.
   */
  std::function<void(double n_cells)> check_size = {};

  /** Whole simplices need a serial or a shared triangulation, and can be refined only globally. */
  Simplices simplices = Simplices::cut;

  /**
   * The highest p that will be used. Whole simplices follow their curves only as closely as that
   * needs, which is quicker. With 0 they do so to rounding.
   */
  unsigned int nodes = 0;

  /** If not empty, the cells are also written to this file of Gmsh's, with their curves. */
  std::string save = {};

  /** If set, rank 0 calls it with the share of the cells that are bent, in each of several passes.
   */
  std::function<void(double done)> progress = {};
};

/**
 * A mesh file that has been read, or a geometry that has been meshed, for a program that must know
 * the dimension or the groups before it makes a triangulation.
 */
class MeshSource {
public:
  /**
   * `size` is as in MeshOptions. Collective: the communicator must have the same ranks as the
   * triangulation that is filled later.
   */
  explicit MeshSource(const std::string &path, double size = 0,
                      MPI_Comm communicator = MPI_COMM_SELF);

  /** 2 or 3. */
  unsigned int dimension() const;

  /** Whether all cells are triangles, or all are tetrahedra. */
  bool has_only_simplices() const;

  /** The groups, and the warnings so far. The `inner_ids` are known only to read_mesh(). */
  const MeshFile &groups() const;

  /** @cond */
  MeshSource(MeshSource &&) noexcept;
  MeshSource &operator=(MeshSource &&) noexcept;
  ~MeshSource();
  internal::MeshInput &data() const;
  /** @endcond */

private:
  std::unique_ptr<internal::MeshInput> input;
};

/**
 * Fills an empty triangulation, serial or parallel, from a mesh or a geometry in any format that
 * the program `steklov` reads. Triangles, tetrahedra and prisms are cut into quadrilaterals and
 * hexahedra, unless MeshOptions::simplices keeps them whole. Curved cells get manifolds. Unlike
 * `GridIn`, it checks the file in Release builds too. Collective.
 */
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path,
                   const MeshOptions<dim> &options = {});

/** Fills an empty triangulation from a source, and uses that up. Leave the options' size at 0. */
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, MeshSource source,
                   const MeshOptions<dim> &options = {});

/**
 * Fills an empty triangulation from a serial one, which may have simplices or prisms, as
 * read_mesh() does from a file. It keeps the material and boundary ids, and the shapes that the
 * faces' manifolds give. Leave the options' size at 0. Collective.
 */
template <int dim>
MeshFile convert_mesh(dealii::Triangulation<dim> &triangulation,
                      const dealii::Triangulation<dim> &simplices,
                      const MeshOptions<dim> &options = {});

/**
 * Makes two groups of faces of an unrefined mesh periodic. It finds the shift or the rotation that
 * takes one to the other, the smallest if there are several. If a `direction` is given, it tries
 * only the shift along that axis. Collective.
 */
template <int dim>
void make_periodic(dealii::Triangulation<dim> &triangulation, const MeshGroup &first,
                   const MeshGroup &second, std::optional<unsigned int> direction = {});

/** Makes the faces with two boundary ids periodic, as if each id were a group. */
template <int dim>
void make_periodic(dealii::Triangulation<dim> &triangulation,
                   const dealii::types::boundary_id first,
                   const dealii::types::boundary_id second) {
  make_periodic(triangulation, MeshGroup{first, "", {first}}, MeshGroup{second, "", {second}});
}

} // namespace steklov
