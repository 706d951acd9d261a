#include "solution/point_locator.h"

#include "base/spectrum.h"

// Boost.Geometry 1.74 includes headers that Boost itself has deprecated.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>

#include <algorithm>
#include <iomanip>

namespace steklov::internal {
namespace {

/// In widths of a leaf. Its geometric error is taken to lie between `least_margin` and
/// `most_margin`. A point that was typed with few digits may miss it by `typed_margin`.
constexpr double least_margin = 1e-9, typed_margin = 1e-3, most_margin = 0.05;

namespace bg = boost::geometry;
using Corner = bg::model::point<double, 3, bg::cs::cartesian>;
using BoundingBox = bg::model::box<Corner>;
using BoxOfLeaf = std::pair<BoundingBox, std::size_t>;

Corner shifted(const Vec3 &x, const double shift) {
  return {x[0] + shift, x[1] + shift, x[2] + shift};
}

/// How far the true cell may reach beyond the leaf.
double margin(const LeafGeometry &leaf) {
  // The factor covers the step from an extrapolated mean error to the largest one.
  return leaf.blur() + std::clamp(10 * shape_error(leaf), least_margin * leaf.width(),
                                  most_margin * leaf.width());
}

/// Newton's method, with each step taken from within the leaf. It finds points that are too far out
/// for LeafGeometry::locate(), as those on the true boundary of a thin or roughly shaped leaf can
/// be.
std::optional<Vec3> locate_from_within(const LeafGeometry &leaf, const Vec3 &x) {
  if (leaf.simplex()) // Its locate() does the same.
    return {};
  Vec3 r{};
  for (unsigned iteration = 0; iteration < most_newton_steps; ++iteration) {
    Vec3 start{};
    for (unsigned a = 0; a < leaf.dim(); ++a)
      start[a] = std::clamp(r[a], -1., 1.);
    const auto [image, jacobian] = leaf.point_and_jacobian(start);
    const Mat3 inverse = Metric(jacobian, leaf.dim()).inverse;
    double moved = 0;
    for (unsigned a = 0; a < leaf.dim(); ++a) {
      r[a] = start[a] + dot(inverse[a], x - image);
      moved += std::abs(std::clamp(r[a], -1., 1.) - start[a]);
    }
    if (moved <= last_newton_step)
      return r;
  }
  return {};
}

Location location_at(const LeafGeometry &leaf, const std::optional<Vec3> &reference,
                     const Vec3 &x) {
  Location result;
  if (!reference)
    return result;

  // The polynomial is continued past the leaf's end, but only so far that it cannot grow much.
  const double reach = 1 + 1. / (leaf.p() * leaf.p());
  Vec3 nearest{};
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    nearest[a] = std::clamp((*reference)[a], -1., 1.);
    result.reference[a] = std::clamp((*reference)[a], -reach, reach);
  }
  result.leaf_center = leaf.center();
  result.distance = 0;
  if (nearest != *reference) {
    const double distance = norm(x - leaf.point(nearest));
    result.distance = distance <= leaf.blur() ? 0 : distance;
  }
  return result;
}

} // namespace

double shape_error(const LeafGeometry &leaf) {
  if (leaf.is_straight())
    return 0;
  if (leaf.simplex()) // A shape of a lower degree than the leaf's is exact.
    return leaf.simplex()->tail(leaf.degree());
  const Coordinates nodes = leaf.points(cell_grid(leaf.dim(), leaf.basis().nodes));
  double error = 0;
  for (unsigned a = 0; a < leaf.dim(); ++a)
    error += analyze_spectrum(leaf.basis(), leaf.dim(), nodes[a].data()).tail;
  return error;
}

struct PointLocator::Tree {
  bg::index::rtree<BoxOfLeaf, bg::index::linear<16>> boxes;
};

PointLocator::PointLocator(const std::vector<LeafGeometry> &leaves)
    : leaves(leaves), margins(leaves.size()), sketches(leaves.size()) {
  constexpr unsigned sketch_nodes = 8;
  const Basis &few = Basis::leaf(NodeFamily::chebyshev, sketch_nodes);
  std::vector<BoxOfLeaf> entries(leaves.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    margins[leaf] = margin(leaves[leaf]);
    if (const LeafGeometry &own = leaves[leaf];
        !own.simplex() && !own.is_affine() && own.p() > sketch_nodes + 2)
      sketches[leaf] = std::make_unique<LeafGeometry>(own.dim(), few,
                                                      own.points(cell_grid(own.dim(), few.nodes)));
    const auto [lower, upper] = leaves[leaf].bounding_box();
    const double padding = 3 * reach(leaf); // The box too errs where the shape is rough.
    entries[leaf] = {BoundingBox(shifted(lower, -padding), shifted(upper, padding)), leaf};
  }
  tree = std::make_unique<const Tree>(Tree{{entries.begin(), entries.end()}});
}

PointLocator::~PointLocator() = default;

double PointLocator::reach(const std::size_t leaf) const {
  return margins[leaf] + typed_margin * leaves[leaf].width();
}

Location PointLocator::locate(const Vec3 &x) const {
  Location best;
  if (!is_finite(x[0] + x[1] + x[2]))
    return best;
  thread_local std::vector<BoxOfLeaf> candidates;
  candidates.clear();
  tree->boxes.query(bg::index::intersects(BoundingBox(shifted(x, 0), shifted(x, 0))),
                    std::back_inserter(candidates));
  const auto consider = [&](const std::size_t leaf, const std::optional<Vec3> &reference) {
    Location location = location_at(leaves[leaf], reference, x);
    location.leaf = leaf;
    if (location.distance <= reach(leaf) && location.is_better_than(best))
      best = location;
  };
  const auto remoteness = [&](const BoxOfLeaf &entry) {
    const Vec3 gap = x - leaves[entry.second].center();
    return dot(gap, gap);
  };
  std::sort(candidates.begin(), candidates.end(),
            [&](const BoxOfLeaf &a, const BoxOfLeaf &b) { return remoteness(a) < remoteness(b); });
  // No other leaf can claim a point that lies this deep within one.
  const auto is_settled = [&](const std::size_t leaf) {
    const double depth = 1000 * margins[leaf] / leaves[leaf].width();
    return best.found() && best.leaf == leaf &&
           std::all_of(best.reference.begin(), best.reference.end(),
                       [&](const double r) { return std::abs(r) < 1 - depth; });
  };
  for (const auto &[box, leaf] : candidates) {
    if (!sketches[leaf])
      consider(leaf, leaves[leaf].locate(x));
    else if (const std::optional<Vec3> guess = sketches[leaf]->locate_from({}, x))
      consider(leaf, leaves[leaf].locate_from(*guess, x));
    if (is_settled(leaf))
      return best;
  }
  for (const auto &[box, leaf] : candidates)
    if (sketches[leaf]) {
      consider(leaf, leaves[leaf].locate(x));
      if (is_settled(leaf))
        return best;
    }
  if (!best.found())
    for (const auto &[box, leaf] : candidates)
      consider(leaf, locate_from_within(leaves[leaf], x));
  return best;
}

std::string outside_message(const Vec3 &x, const unsigned dim, const char *region) {
  // With six digits, a point just outside would seem to lie on the boundary.
  const std::string point = concat(std::setprecision(12), '(', x[0], ", ", x[1],
                                   dim == 3 ? concat(std::setprecision(12), ", ", x[2]) : "", ')');
  if (!is_finite(x[0]) || !is_finite(x[1]) || !is_finite(x[2]))
    return concat("The point ", point, " is not finite.");
  return concat("The point ", point, " lies outside ", region, '.');
}

} // namespace steklov::internal
