#pragma once

// This folder makes a triangulation from a mesh file or a geometry.
// Its entry point is MeshInput, on which read_mesh.cc builds the public functions. The stages are:
//
//   file --formats/--> MeshListing --listing/--> CheckedMesh --cells/--> CubeMesh
//        --triangulation/--> dealii::Triangulation

#include "mesh/cells/cube_mesh.h"
#include "mesh/formats/importer.h"

namespace steklov::internal {

/// Makes the cubes of a mesh, and checks their shapes. With `automatic`, simplices are cut if the
/// mesh has other cells too, or if bending would invert a whole one.
CubeMesh make_cubes(const CheckedMesh &mesh, Simplices simplices, CellOptions options);

/// Writes the cubes to a file of Gmsh's, with their shapes and their groups.
void save_mesh(const CubeMesh &mesh, const std::string &path);

/// A mesh file that has been read and checked, or a geometry that Gmsh has meshed. It lies behind
/// the public MeshSource. All calls are collective.
class MeshInput {
public:
  /// `cell_size` is the size of the largest cell in a geometry's mesh, or 0 to leave it open.
  MeshInput(const Path &path, double cell_size, const Communicator &communicator);

  /// Throws unless the mesh has this dimension.
  void require_dimension(unsigned wanted) const;

  /// Makes the cubes, as make_cubes() does. A geometry is meshed more finely where that needs it.
  /// This uses the input up.
  CubeMesh cut(Simplices simplices, CellOptions options);

  std::string format;
  bool is_geometry = false;
  std::optional<CheckedMesh> mesh;

private:
  /// Asks the importer for a mesh that is finer at the `spots`.
  MeshListing import(const std::vector<protocol::Spot> &spots);

  /// Meshes a geometry more finely where bending would crush a cell, until none is crushed.
  CubeMesh bend_geometry(const CellOptions &options);

  std::string context; ///< Starts the error messages, and names the file.
  std::shared_ptr<const Importer> importer;
};

} // namespace steklov::internal
