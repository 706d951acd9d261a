#pragma once

#include "mesh/listing/listing.h"

#include <steklov/mesh_group.h>

#include <boost/container_hash/hash.hpp>

namespace steklov::internal {

/// Identifies a vertex, an edge or a face by the nodes at its corners. They are sorted, and the
/// last is repeated to fill the array.
using NodeKey = std::array<long, 4>;

NodeKey key_of(std::vector<long> nodes);

template <typename Value>
using ByNodes = std::unordered_map<NodeKey, Value, boost::hash<NodeKey>>;

/// The value that `map` has for `key`, or null.
template <typename Value>
const Value *find_in(const ByNodes<Value> &map, const NodeKey &key) {
  const auto found = map.find(key);
  return found == map.end() ? nullptr : &found->second;
}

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

  bool has_only_simplices() const;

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

/// In a triangulation a cell or face has one id, but in a file it may be in several groups. The
/// keys of `ids` are the lists of groups that occur among the elements of dimension `dim`. This
/// gives each list its id, and returns the groups in the order of their numbers.
std::vector<MeshGroup> number_groups(const MeshListing &mesh, unsigned dim,
                                     std::map<std::vector<long>, unsigned> &ids);

struct BoundaryFace {
  std::vector<Vec3> corners; ///< A line's two, or a quadrilateral's in order round it.
  double cell_width;         ///< The least distance between two corners of its cell.
};

/// A point where two boundary faces lie on each other, if there is one. The slit may be meant, but
/// more often parts were not joined, or a node lies in the middle of a neighbour's face.
std::optional<Vec3> find_slit(const std::vector<BoundaryFace> &boundary);

/// The nodes at an element's corners.
std::vector<long> corners_of(const Element &element);

/// Adds warnings of the listing's elements and named groups that the mesh has not taken over.
void warn_of_losses(CheckedMesh &mesh, const MeshListing &listing,
                    const std::function<bool(const NodeKey &)> &is_face);

} // namespace steklov::internal
