#include "mesh/listing/slit.h"

#include <deal.II/base/bounding_box.h>
#include <deal.II/numerics/rtree.h>

#include <algorithm>

namespace steklov::internal {
namespace {

using Point = dealii::Point<3>;

constexpr unsigned most_steps = 10; ///< A bilinear patch needs three or four.

/// Of a cell's width: mesh files often hold only six digits.
constexpr double tolerance = 1e-3;

/// A face as the bilinear patch centre + s along + t across + s t twist, for s and t in [-1, 1].
struct Patch {
  explicit Patch(const BoundaryFace &face) : margin(tolerance * face.cell_width) {
    const auto &corners = face.corners;
    constexpr std::array<double, 4> s{-1, 1, 1, -1}, t{-1, -1, 1, 1};
    for (std::size_t i = 0; i < corners.size(); ++i) {
      const Point x = Point(corners[i][0], corners[i][1], corners[i][2]) / double(corners.size());
      centre += x;
      along += s[i] * x;
      if (corners.size() == 4) {
        across += t[i] * x;
        twist += s[i] * t[i] * x;
      }
    }
  }

  dealii::BoundingBox<3> box() const {
    Point reach;
    for (unsigned a = 0; a < 3; ++a)
      reach[a] = std::abs(along[a]) + std::abs(across[a]) + std::abs(twist[a]) + margin;
    return dealii::BoundingBox<3>(std::pair(Point(centre - reach), centre + reach));
  }

  /// By Gauss-Newton steps towards the patch's nearest point.
  bool holds(const Point &x) const {
    double s = 0, t = 0;
    for (unsigned step = 0; step < most_steps; ++step) {
      const auto miss = x - (centre + s * along + t * across + s * t * twist);
      if (miss.norm() <= margin)
        return true;
      const auto u = along + t * twist, v = across + s * twist;
      const double uu = u * u, uv = u * v, vv = v * v > 0 ? v * v : 1, area = uu * vv - uv * uv;
      if (!(area > 0))
        break;
      s = std::clamp(s + (vv * (miss * u) - uv * (miss * v)) / area, -1., 1.);
      t = std::clamp(t + (uu * (miss * v) - uv * (miss * u)) / area, -1., 1.);
    }
    return false;
  }

  double margin;
  Point centre;
  dealii::Tensor<1, 3> along, across, twist;
};

} // namespace

std::optional<Vec3> find_slit(const std::vector<BoundaryFace> &boundary) {
  const std::vector<Patch> patches(boundary.begin(), boundary.end());
  std::vector<std::pair<Point, std::size_t>> centres;
  for (const Patch &patch : patches)
    centres.emplace_back(patch.centre, centres.size());
  const auto tree = dealii::pack_rtree(centres);

  for (const Patch &patch : patches)
    for (auto hit = tree.qbegin(boost::geometry::index::intersects(patch.box()));
         hit != tree.qend(); ++hit)
      if (const Patch &other = patches[hit->second]; &other != &patch && patch.holds(other.centre))
        return Vec3{other.centre[0], other.centre[1], other.centre[2]};
  return std::nullopt;
}

} // namespace steklov::internal
