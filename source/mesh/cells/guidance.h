#pragma once

#include "base/basis.h"
#include "mesh/listing/check_mesh.h"

namespace steklov::internal {

/// Faces whose vertices lie on a sphere or, if the axis is not zero, on a cylinder.
struct RoundFaces {
  std::string group;
  Vec3 centre, axis;
  std::string context; ///< Starts any error message about these faces.
};

/// Knows which guides, that is, which true curves and surfaces, each edge and face lies on.
class Guidance {
public:
  /// The indices of guides. An edge where two surfaces meet has both.
  using Guides = std::set<unsigned>;

  /// Points that are to be moved to where these guides meet.
  struct Request {
    const Guides *guides;
    std::vector<Vec3> points;
  };

  /// Moves the mesh's nodes onto the round faces. Throws if they are not near them already.
  Guidance(CheckedMesh &mesh, const std::vector<RoundFaces> &round);

  bool empty() const { return of_parts.empty(); }

  /// The guides of an edge or a face, or null if it has none.
  const Guides *find(const NodeKey &key) const { return find_in(of_parts, key); }

  /// Moves the points. They come in bulk, as a guide may have to ask another process.
  void project(std::vector<Request> &requests) const;

  /// The same for edges, whose ends lie on their guides already. Each has a point for each node of
  /// `basis`. They get an even speed, as a solution converges fastest along such a curve.
  void follow(std::vector<Request> &requests, const Basis &basis) const;

  /// The middle of an edge, moved onto its guides. Null if it has none.
  const Vec3 *middle_of(const NodeKey &edge) const { return find_in(middles, edge); }
  const ByNodes<Vec3> &edge_middles() const { return middles; }

private:
  const Revolution *closed_form_of(const Guides &guides) const;
  void add_round(CheckedMesh &mesh, const RoundFaces &round);
  void move_nodes(CheckedMesh &mesh) const;
  void find_middles(const CheckedMesh &mesh);

  std::vector<Guide> all;
  ByNodes<Guides> of_parts;
  ByNodes<Vec3> middles;
};

} // namespace steklov::internal
