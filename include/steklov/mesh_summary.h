#pragma once

#include <steklov/error.h>
#include <steklov/mesh_group.h>

#include <array>
#include <utility>

namespace steklov {

/** What a mesh file or a geometry holds. In 2D, the third coordinate of a point is zero. */
struct MeshSummary {
  /** A group, and its size. */
  struct Group : MeshGroup {
    std::size_t count = 0;               ///< Its cells or faces, before they are cut.
    double measure = 0;                  ///< Its volume, area or length.
    std::array<double, 3> centroid = {}; ///< The mean of its points.
  };

  std::string format;                ///< The name of the file's format, for people to read.
  unsigned int dimension = 0;        ///< 2 or 3.
  std::optional<unsigned int> order; ///< The highest of any cell. A geometry has none.
  std::size_t n_leaves = 0;          ///< The cells that Simplices::automatic makes of it.
  double volume = 0;                 ///< In 2D, the area.
  std::array<double, 3> lower = {};  ///< The lowest corner of the bounding box.
  std::array<double, 3> upper = {};  ///< Its highest corner.
  std::vector<Group> materials;      ///< The groups of cells.
  std::vector<Group> boundaries;     ///< The groups of faces.
  std::vector<std::string> warnings; ///< Doubts about the file.

  /** How many cells of each shape there are before they are cut, as in {"triangles", 12}. */
  std::vector<std::pair<std::string, std::size_t>> cells;
};

/** Reads and measures a file as `steklov --describe` does, on the calling rank alone. */
MeshSummary describe_mesh(const std::string &path);

} // namespace steklov
