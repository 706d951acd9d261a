#pragma once

#include "geometry/leaf_geometry.h"

#include <limits>
#include <memory>
#include <tuple>

namespace steklov::internal {

/// Where a physical point lies.
struct Location {
  bool found() const { return std::isfinite(distance); }

  /// Of two leaves that share a point, the same one wins however the mesh is partitioned.
  bool is_better_than(const Location &other) const {
    return std::tie(distance, leaf_center) < std::tie(other.distance, other.leaf_center);
  }

  std::size_t leaf = 0;
  Vec3 reference{};

  /// The distance to the leaf, which is zero within it.
  double distance = std::numeric_limits<double>::infinity();

  Vec3 leaf_center{};
};

/// Finds the leaf that holds a point. A curved leaf is only a polynomial close to the true cell,
/// so it also claims the points that are within its own geometric error of it, and a thousandth of
/// its width more.
class PointLocator {
public:
  /// The leaves must outlive the locator.
  explicit PointLocator(const std::vector<LeafGeometry> &leaves);
  ~PointLocator();

  /// Several threads may call this at once.
  Location locate(const Vec3 &x) const;

private:
  struct Tree;

  double reach(std::size_t leaf) const;

  const std::vector<LeafGeometry> &leaves;
  std::vector<double> margins;

  /// For each curved leaf of a high order, its shape at a low one, where a search is cheap.
  std::vector<std::unique_ptr<LeafGeometry>> sketches;
  std::unique_ptr<const Tree> tree;
};

/// About how far a leaf's polynomial strays from the true cell, as its highest degrees tell.
double shape_error(const LeafGeometry &leaf);

std::string outside_message(const Vec3 &x, unsigned dim, const char *region);

} // namespace steklov::internal
