#pragma once

#include "mesh/cells/cube_mesh.h"
#include "mesh/formats/importer.h"

namespace steklov::internal {

/// deal.II's and the solver's records of a cell.
inline constexpr double bytes_a_cell = 1500;

/// A mesh file in any format, or a geometry that Gmsh meshes. All calls are collective.
class MeshSource {
public:
  /// `cell_size` is the largest for a geometry, or 0.
  MeshSource(const Path &path, double cell_size, const Communicator &communicator);

  unsigned dim() const { return mesh->dim; }
  const MeshGroups &groups() const { return mesh->groups; }
  void require_dimension(unsigned wanted) const;

  /// Uses the source up. A geometry is meshed more finely where its curves crush a cell.
  CubeMesh cut(const std::vector<RoundFaces> &round, const SizeCheck &check_size);

  std::string format;
  bool is_geometry = false;

private:
  /// Runs `work`, and puts the file's name before its errors.
  void naming_the_file(const std::function<void()> &work) const;
  MeshListing import(const std::vector<protocol::Spot> &spots);

  Path path;
  std::optional<CheckedMesh> mesh;
  std::shared_ptr<const Importer> importer;
};

} // namespace steklov::internal
