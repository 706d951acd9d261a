#pragma once

// This folder makes a triangulation of quadrilaterals or hexahedra from a mesh file or a geometry.
// Its entry point is MeshInput, on which read_mesh.cc builds the public functions. The stages are:
//
//   file --formats/--> MeshListing --listing/--> CheckedMesh --cells/--> CubeMesh
//        --triangulation/--> dealii::Triangulation

#include "mesh/cells/cube_mesh.h"
#include "mesh/formats/importer.h"

namespace steklov::internal {

/// A mesh file that has been read and checked, or a geometry that Gmsh has meshed. It lies behind
/// the public MeshSource. All calls are collective.
class MeshInput {
public:
  /// `cell_size` is the size of the largest cell in a geometry's mesh, or 0 to leave it open.
  MeshInput(const Path &path, double cell_size, const Communicator &communicator);

  /// Throws unless the mesh has this dimension.
  void require_dimension(unsigned wanted) const;

  /// Cuts the cells into cubes, and bends those. This uses the input up.
  CubeMesh cut(const std::vector<RoundFaces> &round, const SizeCheck &check_size);

  std::string format;
  bool is_geometry = false;
  std::optional<CheckedMesh> mesh;

private:
  /// Asks the importer for a mesh that is finer at the `spots`.
  MeshListing import(const std::vector<protocol::Spot> &spots);

  /// Meshes a geometry more finely where bending would crush a cell, until none is crushed.
  void refine_crushed_cells(const std::vector<RoundFaces> &round, const SizeCheck &check_size);

  std::string context; ///< Starts the error messages, and names the file.
  std::shared_ptr<const Importer> importer;
};

} // namespace steklov::internal
