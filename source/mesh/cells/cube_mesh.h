#pragma once

// This folder cuts a checked mesh's cells into quadrilaterals or hexahedra, which it calls cubes,
// and bends them onto the true curves and surfaces. A simplex that is kept whole counts as one
// collapsed cube. The entry point is CubeMesh's constructor.

#include "geometry/face_set.h"
#include "geometry/leaf_geometry.h"
#include "geometry/simplex_bender.h"
#include "mesh/cells/guidance.h"

#include <memory>

namespace steklov::internal {

/// A quadrilateral or hexahedron that is a piece of a listed cell. Its corners are in deal.II's
/// order: bit a of a corner's index tells its side along axis a.
struct Cube {
  std::size_t cell = 0; ///< The index of the listed cell.
  std::array<unsigned, 8> vertices{};

  /// Each corner lies in a vertex, an edge, a face or the inside of the listed cell. Its support
  /// has a bit set for each corner of the listed cell that belongs to that part.
  std::array<std::uint8_t, 8> supports{};

  /// The polynomial map from the reference cube to a curved cube. Null if the cube is straight.
  std::shared_ptr<const LeafGeometry> chart = {};

  bool is_mirrored = false; ///< Whether its axes are left-handed, as a whole simplex's may be.
};

/// A corner, an edge or a face of a cube: the axes that it runs along, as bits, and its first
/// corner.
struct CubePart {
  unsigned axes, corner;

  static CubePart face(const unsigned dim, const unsigned f) {
    return {((1U << dim) - 1) ^ 1U << f / 2, (f % 2) << f / 2};
  }
  bool has(const unsigned c) const { return (c & ~axes) == corner; }
};

/// How the listed cells become cubes.
struct CellOptions {
  std::vector<RoundFaces> round;
  SizeCheck check_size = [](double) {};
  std::function<void(double)> progress = [](double) {}; ///< Gets the share that is bent.

  bool is_whole = false; ///< Whether to keep simplices whole. There must be no other cells.
  unsigned degree = 0;   ///< Of the shapes of whole simplices.

  /// A sketch of cut cells is bent only roughly, which is enough to find crushed ones.
  bool is_sketch = false;
};

/// A mesh of cubes that meet face to face, as deal.II and the leaves need it.
class CubeMesh {
public:
  /// Cuts the cells or keeps them whole, and bends them onto their guides.
  CubeMesh(CheckedMesh checked, const CellOptions &options);

  /// Warns if the cubes miss the geometry by this distance, unless that is tiny.
  void warn_of_miss(double miss);

  /// Throws if a cube is inverted.
  void check_shapes() const;

  /// The listed cells with a curved cube whose least Jacobian is below this share of its largest.
  std::set<std::size_t> crushed_cells(double share) const;

  LeafGeometry shape_of(const Cube &cube) const;

  /// A whole simplex's corners, and the key of one of its parts, which SimplexBender names.
  SimplexCorners corners_of(const Cube &cube) const;
  NodeKey key_of_part(const Cube &cube, unsigned part) const;

  /// The edge or face of the listed cell that a part lies in, unless it lies inside the cell.
  std::optional<NodeKey> support_of(const Cube &cube, const CubePart &part) const;

  /// The listed face that a cube's face lies in. Null for an inner face with no group or guide.
  const MarkedFace *face_of(const Cube &cube, unsigned face) const;

  bool is_whole, is_sketch;
  std::set<std::size_t> too_flat; ///< The listed cells with flat corners that cannot be split.
  CheckedMesh listed;
  ByNodes<Vec3> middles; ///< Of the listed edges that are bent.
  std::vector<Vec3> vertices;
  std::vector<Cube> cubes;
};

/// The steps that make a CubeMesh, in their order. Each is explained at the top of its file.
void split_slivers(CheckedMesh &mesh);
void cut_cells(CubeMesh &mesh, const Guidance &guidance, const SizeCheck &check_size);
void bend_cubes(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options,
                std::size_t first_cube);
void split_flat_corners(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options);

/// For whole simplices, the first of these takes the place of the last three, and calls the second.
void bend_simplices(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options);
void untangle(const CubeMesh &mesh, const SimplexBender &bender,
              std::vector<SimplexBender::Cell> &cells);

/// The nodes of a chart of this degree.
inline const Basis &chart_basis(const unsigned degree) {
  return Basis::leaf(NodeFamily::chebyshev, degree + 1);
}

/// The chart that interpolates `point` at those nodes. `point` is called once for each node, with
/// coordinates in [0, 1], of which the first runs fastest.
std::shared_ptr<const LeafGeometry> make_chart(unsigned dim, unsigned degree,
                                               const std::function<Vec3(const Vec3 &)> &point);

/// The multilinear interpolation of a cube's corners, at coordinates in [0, 1].
Vec3 between_corners(unsigned dim, const std::array<Vec3, 8> &corners, const Vec3 &s);

} // namespace steklov::internal
