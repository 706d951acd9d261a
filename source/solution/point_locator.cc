#include <steklov/solution/point_locator.h>

#include <steklov/solution/spectrum.h>

// Boost.Geometry 1.74 includes headers that Boost itself has deprecated.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>

#include <algorithm>

namespace steklov::internal {
namespace {

namespace bg = boost::geometry;
using Corner = bg::model::point<double, 3, bg::cs::cartesian>;
using Box = bg::model::box<Corner>;
using Entry = std::pair<Box, std::size_t>;

Corner shifted(const Vec3 &x, const double shift) {
  return {x[0] + shift, x[1] + shift, x[2] + shift};
}

/// The distance within which rounding cannot tell a point from the leaf.
double blur(const LeafGeometry &leaf) {
  return (1e-12 + 10 * leaf.rounding()) * leaf.width();
}

/// How far the true cell may reach beyond the leaf.
double margin(const LeafGeometry &leaf) {
  double error = 0;
  if (!leaf.is_affine()) {
    const Coordinates nodes = leaf.points(cell_grid(leaf.dim(), leaf.basis().nodes));
    for (unsigned a = 0; a < leaf.dim(); ++a)
      error += analyze_spectrum(leaf.basis(), leaf.dim(), nodes[a].data()).tail;
  }
  // The factor covers the step from an extrapolated mean error to the largest one.
  return blur(leaf) + std::clamp(30 * error, 1e-9 * leaf.width(), 0.01 * leaf.width());
}

Location locate_in(const LeafGeometry &leaf, const Vec3 &x) {
  Location result;
  const std::optional<Vec3> reference = leaf.locate(x);
  if (!reference)
    return result;

  // The polynomial is continued past the leaf's end, but only as far as it stays tame.
  const double reach = 1 + 1. / (leaf.p() * leaf.p());
  Vec3 nearest{};
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    nearest[a] = std::clamp((*reference)[a], -1., 1.);
    result.reference[a] = std::clamp((*reference)[a], -reach, reach);
  }
  result.leaf_center = leaf.center();
  result.distance = 0;
  if (nearest != *reference) {
    const Vec3 y = leaf.point(nearest);
    const double distance = std::hypot(x[0] - y[0], x[1] - y[1], x[2] - y[2]);
    result.distance = distance <= blur(leaf) ? 0 : distance;
  }
  return result;
}

} // namespace

struct PointLocator::Tree {
  bg::index::rtree<Entry, bg::index::linear<16>> boxes;
};

PointLocator::PointLocator(const std::vector<LeafGeometry> &leaves)
    : leaves(leaves), margins(leaves.size()) {
  std::vector<Entry> entries(leaves.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    margins[leaf] = margin(leaves[leaf]);
    const auto [lower, upper] = leaves[leaf].bounding_box();
    entries[leaf] = {Box(shifted(lower, -margins[leaf]), shifted(upper, margins[leaf])), leaf};
  }
  tree = std::make_unique<const Tree>(Tree{{entries.begin(), entries.end()}});
}

PointLocator::~PointLocator() = default;

Location PointLocator::locate(const Vec3 &x) const {
  Location best;
  if (!is_finite(x[0] + x[1] + x[2]))
    return best;
  std::vector<Entry> candidates;
  tree->boxes.query(bg::index::intersects(Box(shifted(x, 0), shifted(x, 0))),
                    std::back_inserter(candidates));
  for (const auto &[box, leaf] : candidates) {
    Location location = locate_in(leaves[leaf], x);
    location.leaf = leaf;
    if (location.distance <= margins[leaf] && location.is_better_than(best))
      best = location;
  }
  return best;
}

} // namespace steklov::internal
