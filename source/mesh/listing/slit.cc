#include "mesh/listing/check_mesh.h"

#include "mesh/listing/nearest_point.h"
#include "support/points.h"

#include <deal.II/base/bounding_box.h>
#include <deal.II/numerics/rtree.h>

namespace steklov::internal {
namespace {

/// A point this close to a face, as a share of the cell's width, lies on it. Mesh files often hold
/// only six digits.
constexpr double slit_tolerance = 1e-3;

/// The bilinear interpolation of a face's corners, at coordinates in [0, 1].
Vec3 point_on(const BoundaryFace &face, const Parameters2 &at) {
  const std::vector<Vec3> &x = face.corners;
  const Vec3 bottom = x[0] + at[0] * (x[1] - x[0]);
  return x.size() == 2 ? bottom : bottom + at[1] * (x[3] + at[0] * (x[2] - x[3]) - bottom);
}

double distance_between(const BoundaryFace &face, const Vec3 &x) {
  const auto point = [&](const Parameters2 &at) { return point_on(face, at); };
  Parameters2 at{0.5, 0.5};
  return norm(x - nearest_point(point, face.corners.size() == 2 ? 1 : 2, x, at, {0, 0}, {1, 1}));
}

} // namespace

std::optional<Vec3> find_slit(const std::vector<BoundaryFace> &boundary) {
  std::vector<std::pair<dealii::Point<3>, std::size_t>> centres;
  for (const BoundaryFace &face : boundary)
    centres.emplace_back(to_point<3>(point_on(face, {0.5, 0.5})), centres.size());
  const auto tree = dealii::pack_rtree(centres);

  for (const BoundaryFace &face : boundary) {
    const double margin = slit_tolerance * face.cell_width;
    std::vector<dealii::Point<3>> corners;
    for (const Vec3 &x : face.corners)
      corners.push_back(to_point<3>(x));
    dealii::BoundingBox<3> box(corners);
    box.extend(margin);
    for (auto hit = tree.qbegin(boost::geometry::index::intersects(box)); hit != tree.qend(); ++hit)
      if (&boundary[hit->second] != &face && distance_between(face, to_vec3(hit->first)) <= margin)
        return to_vec3(hit->first);
  }
  return std::nullopt;
}

} // namespace steklov::internal
