#pragma once

#include "mesh/listing/groups.h"

#include <boost/container_hash/hash.hpp>

namespace steklov::internal {

/// Names a vertex, an edge or a face by its corners' nodes: in rising order, the last repeated.
using NodeKey = std::array<long, 4>;

NodeKey key_of(std::vector<long> nodes);

template <typename Value>
using ByNodes = std::unordered_map<NodeKey, Value, boost::hash<NodeKey>>;

/// A face that is at the boundary, in a group or on a guide.
struct MarkedFace {
  std::vector<long> nodes; ///< Its corners, in order round it.
  bool is_inner = false;
  std::optional<unsigned> id = {};
  std::optional<unsigned> guide = {};
};

struct CheckedCell {
  Element element;
  unsigned material = 0;
  bool is_mirrored = false;
};

/// A listing whose cells fit together, with an id for each cell and face.
struct CheckedMesh {
  /// Throws if it is no such mesh.
  explicit CheckedMesh(MeshListing listing);

  ElementMap map_of(const Element &element) const;
  std::string name_of(const Element &element) const;

  unsigned dim = 0;
  std::unordered_map<long, Vec3> nodes;
  std::vector<CheckedCell> cells;
  ByNodes<MarkedFace> faces;
  ByNodes<unsigned> curves; ///< The guides of edges, in 3D.
  std::vector<Guide> guides;
  MeshGroups groups;
  std::vector<std::string> warnings;
};

/// The mean, in the reference element, of the corners whose bits are set.
Vec3 centre_of(Shape shape, unsigned corners);

} // namespace steklov::internal
