#pragma once

#include "mesh/listing/check_mesh.h"

namespace steklov::internal {

/// Faces whose vertices lie on a sphere or, if the axis is not zero, on a cylinder.
struct RoundFaces {
  std::string group;
  Vec3 centre, axis;
  std::string where = {}; ///< It was asked for, to start a message with.
};

/// The true curves and surfaces that a mesh's edges and faces lie on.
class Guidance {
public:
  using Guides = std::vector<unsigned>;

  /// Points to be moved onto all of some guides.
  struct Request {
    const Guides *guides;
    std::vector<Vec3> points;
  };

  /// Moves the mesh's nodes onto the round faces. Throws if they are not near them already.
  Guidance(CheckedMesh &mesh, const std::vector<RoundFaces> &round);

  bool empty() const { return of_parts.empty(); }

  /// Those of an edge or a face, or null.
  const Guides *find(const NodeKey &key) const;

  /// Each call of a guide may be a message to another process, so points come in bulk.
  void project(std::vector<Request> &requests) const;

  /// An edge's middle on its guides, or null.
  const Vec3 *middle_of(const NodeKey &edge) const;

private:
  void add_round(CheckedMesh &mesh, const RoundFaces &round);
  void move_nodes(CheckedMesh &mesh) const;
  void find_middles(const CheckedMesh &mesh);

  std::vector<Guide> all;
  ByNodes<Guides> of_parts;
  ByNodes<Vec3> middles;
};

} // namespace steklov::internal
