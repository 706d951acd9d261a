#include "geometry/rim.h"

namespace steklov::internal {

std::optional<Rim::Fit> Rim::fit_in(const Rim &other, const Vec3 &shift) const {
  const auto meet = [&](const unsigned own, const int theirs) {
    const Vec3 gap = points[own] + shift - other.points[theirs];
    return dot(gap, gap) < std::pow(std::min(slack, other.slack), 2);
  };
  for (const auto &[at, step] : {std::pair(2, 2), {2, -2}, {1, 1}, {1, -1}, {3, 1}, {3, -1}})
    if (meet(2, at) && meet(0, at - step) && meet(4, at + step))
      return Fit{at / 2. - 1, step / 2.};
  return {};
}

TensorGrid rim_grid(const unsigned dim, const unsigned rim, const std::vector<double> &along) {
  TensorGrid grid = point_grid({});
  grid[rim / 2] = {rim % 2 == 0 ? -1. : 1.};
  if (dim == 3)
    grid[1 - rim / 2] = along;
  return grid;
}

TensorGrid in_leaf(const unsigned dim, const unsigned face, const TensorGrid &on_face,
                   const double depth) {
  TensorGrid grid = point_grid({});
  grid[face / 2] = {face % 2 == 0 ? depth - 1 : 1 - depth};
  for (unsigned t = 0; t + 1 < dim; ++t)
    grid[tangent_axis(face, t)] = on_face[t];
  return grid;
}

std::vector<Rim> rims_of(const LeafGeometry &geometry, const unsigned face) {
  constexpr double collapsed = 1e-9, loose = 0.03; // Two cells' curves differ by their errors.
  const unsigned dim = geometry.dim();
  std::vector<Rim> rims;
  for (unsigned k = 0; k < 2 * (dim - 1); ++k) {
    const std::vector<Vec3> x =
        geometry.point_list(in_leaf(dim, face, rim_grid(dim, k, {-1, -0.5, 0, 0.5, 1})));
    Rim rim{k, {}, 0};
    for (std::size_t i = 0; i < rim.points.size(); ++i)
      rim.points[i] = x[i % x.size()];
    if (dim == 2 || norm(x[1] - x[0]) > collapsed * geometry.width())
      rims.push_back(rim);
  }
  double least = HUGE_VAL; // A thin face's rims must not be taken for each other.
  for (std::size_t i = 0; i < rims.size(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      least = std::min(least, norm(rims[i].middle() - rims[j].middle()));
  for (Rim &rim : rims)
    rim.slack = loose * least;
  return rims;
}

} // namespace steklov::internal
