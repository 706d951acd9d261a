#pragma once

#include "mesh/listing/groups.h"

#include <boost/container_hash/hash.hpp>

namespace steklov::internal {

/// Identifies a vertex, an edge or a face by the nodes at its corners. They are sorted, and the
/// last is repeated to fill the array.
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
  bool is_mirrored = false; ///< Whether the file lists its corners in left-handed order.
};

/// A listing whose cells fit together, with an id for each cell and face.
struct CheckedMesh {
  /// Throws if a cell is degenerate, if cells overlap, or if a listed face belongs to no cell.
  explicit CheckedMesh(MeshListing listing);

  ElementMap map_of(const Element &element) const;

  /// For messages, as in "the element 7 at (0, 1)".
  std::string name_of(const Element &element) const;

  unsigned dim = 0;
  std::unordered_map<long, Vec3> nodes;
  std::vector<CheckedCell> cells;
  ByNodes<MarkedFace> faces;
  ByNodes<unsigned> curves; ///< The guides of edges, in 3D.
  std::vector<Guide> guides;
  MeshFile file; ///< The groups and the warnings.
};

/// The mean, in the reference element, of the corners whose bits are set.
Vec3 centre_of(Shape shape, unsigned corners);

} // namespace steklov::internal
