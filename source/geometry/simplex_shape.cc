#include "geometry/simplex_shape.h"

#include "geometry/leaf_geometry.h"

#include <algorithm>
#include <cmath>

namespace steklov::internal {
namespace {

/// Newton's iterates may leave a curved simplex by this weight of a corner.
constexpr double curved_reach = 0.1;

/// The root mean square, over the simplex, of the degrees from `first` to before `end`.
double size_of_degrees(const unsigned dim, const Matrix<double> &modes, const unsigned first,
                       const unsigned end) {
  const std::size_t from = SimplexBasis::count(dim, first), to = SimplexBasis::count(dim, end);
  return vector_norm(3 * (to - from), modes.column(from)) / std::sqrt(simplex::volume(dim));
}

} // namespace

std::array<unsigned, 4> corner_order(const unsigned dim, const SimplexCorners &corners) {
  std::array<unsigned, 4> order{0, 1, 2, 3};
  std::stable_sort(order.begin(), order.begin() + dim + 1,
                   [&](const unsigned a, const unsigned b) { return corners[a] < corners[b]; });
  return order;
}

bool is_odd(const std::array<unsigned, 4> &order) {
  bool odd = false;
  for (unsigned a = 1; a < order.size(); ++a)
    for (unsigned b = 0; b < a; ++b)
      odd = odd != (order[b] > order[a]);
  return odd;
}

SimplexShape::SimplexShape(const unsigned dim, const SimplexCorners &corners,
                           const Matrix<double> &given)
    : dim(dim), corners(corners) {
  for (unsigned m = 0; m < dim; ++m)
    for (unsigned a = 0; a < dim; ++a)
      linear[m][a] = (corners[a + 1][m] - corners[0][m]) / 2;

  const double noise = 2e-15 * (longest_edge() + norm(corners[0]));
  unsigned end = 0;
  while (SimplexBasis::count(dim, end) < given.columns())
    ++end;
  while (end > 0 && size_of_degrees(dim, given, end - 1, end) <= noise)
    --end;
  if (end == 0)
    return;
  degree = std::max(end, 3U) - 1; // The second derivatives need at least this degree.
  offsets = Matrix<double>(3, SimplexBasis::count(dim, degree + 1));
  std::copy_n(given.data(), 3 * SimplexBasis::count(dim, end), offsets.data());
  slopes = SimplexBasis::get(dim, degree).derivatives(offsets);
}

SimplexShape SimplexShape::fit(const unsigned dim, const unsigned degree,
                               const std::function<std::vector<Vec3>(const TensorGrid &)> &map) {
  const std::vector<Vec3> ends = map(cell_grid(dim, {-1., 1.}));
  const SimplexShape plain(dim, {ends[0], ends[1], ends[2], dim == 3 ? ends[4] : Vec3{}});
  const TensorGrid grid = cell_grid(dim, Basis::gauss(degree + 2).nodes);
  const std::vector<Vec3> images = map(grid), unbent = plain.points(grid);
  const std::vector<double> weights = simplex::gauss_weights(dim, degree + 2);
  Matrix<double> samples(3, weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    for (unsigned m = 0; m < dim; ++m)
      samples(m, i) = weights[i] * (images[i][m] - unbent[i][m]);
  return {dim, plain.corners, SimplexEvaluator::gauss(dim, degree, degree + 2).spread(samples)};
}

Vec3 SimplexShape::straight(const Vec3 &s) const {
  const Vec3 steps = s + Vec3{1, 1, 1};
  return corners[0] + Vec3{dot(linear[0], steps), dot(linear[1], steps), dot(linear[2], steps)};
}

std::vector<Vec3> SimplexShape::points(const TensorGrid &grid) const {
  std::vector<Vec3> x = simplex::from_cube(grid, dim);
  for (Vec3 &point : x)
    point = straight(point);
  if (is_straight())
    return x;
  const Matrix<double> shifts =
      SimplexEvaluator(SimplexBasis::get(dim, degree), grid).values(offsets);
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = x[i] + Vec3{shifts(0, i), shifts(1, i), shifts(2, i)};
  return x;
}

std::vector<Mat3> SimplexShape::jacobians(const TensorGrid &grid) const {
  std::vector<Mat3> all(n_points(grid), linear);
  if (is_straight())
    return all;
  const Matrix<double> changes =
      SimplexEvaluator(SimplexBasis::get(dim, degree - 1), grid).values(slopes);
  for (std::size_t i = 0; i < all.size(); ++i)
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned m = 0; m < dim; ++m)
        all[i][m][a] += changes(3 * a + m, i);
  return all;
}

std::vector<Vec3> SimplexShape::points(const std::vector<Vec3> &at,
                                       const Matrix<double> &values) const {
  std::vector<Vec3> x(at.size());
  std::transform(at.begin(), at.end(), x.begin(), [&](const Vec3 &s) { return straight(s); });
  if (!is_straight())
    gemm('N', 'T', 3, x.size(), offsets.columns(), 1., offsets.data(), 3, values.data(), x.size(),
         1., x[0].data(), 3);
  return x;
}

std::vector<Vec3> SimplexShape::points(const std::vector<Vec3> &at) const {
  return points(at, is_straight() ? Matrix<double>() : SimplexBasis::get(dim, degree).values(at));
}

std::pair<Vec3, Mat3> SimplexShape::point_and_jacobian(const Vec3 &s) const {
  std::pair result(straight(s), linear);
  if (is_straight())
    return result;
  const Matrix<double> values = SimplexBasis::get(dim, degree).values({s});
  for (std::size_t k = 0; k < offsets.columns(); ++k)
    for (unsigned m = 0; m < dim; ++m) {
      result.first[m] += values(0, k) * offsets(m, k);
      for (unsigned a = 0; a < dim && k < slopes.columns(); ++a)
        result.second[m][a] += values(0, k) * slopes(3 * a + m, k);
    }
  return result;
}

Matrix<double> SimplexShape::curvature(const TensorGrid &grid, const unsigned i,
                                       const unsigned j) const {
  Matrix<double> result(3, n_points(grid));
  if (is_straight())
    return result;
  const Matrix<double> all = SimplexEvaluator(SimplexBasis::get(dim, degree - 2), grid)
                                 .values(SimplexBasis::get(dim, degree - 1).derivatives(slopes));
  for (std::size_t k = 0; k < result.columns(); ++k)
    std::copy_n(&all(std::size_t(3) * (i * dim + j), k), 3, result.column(k));
  return result;
}

// Each step starts from a point near the simplex, as the polynomial blows up beyond it. The last
// step may lead further out.
std::optional<Vec3> SimplexShape::locate(const Vec3 &x) const {
  Vec3 s = simplex::from_weights({0.25, 0.25, 0.25, 0.25}, dim), start{};
  for (unsigned iteration = 0; iteration < most_newton_steps; ++iteration) {
    simplex::Weights weights = simplex::weights_of(s, dim);
    double sum = 0;
    for (double &weight : weights)
      sum += weight = std::max(weight, -curved_reach / degree);
    for (double &weight : weights)
      weight /= sum;
    const Vec3 before = std::exchange(start, simplex::from_weights(weights, dim));
    const auto [image, jacobian] = point_and_jacobian(start);
    const Mat3 inverse = Metric(jacobian, dim).inverse;
    for (unsigned a = 0; a < dim; ++a)
      s[a] = start[a] + dot(inverse[a], x - image);
    if (!is_finite(norm(s)))
      break;
    const double noise = 1e-14 * norm(x) * (norm(inverse[0]) + norm(inverse[1]));
    if (is_straight() ||
        std::min(norm(s - start), norm(start - before)) <= std::max(noise, last_newton_step)) {
      weights = simplex::weights_of(s, dim);
      if (*std::min_element(weights.begin(), weights.end()) > -0.5)
        return s;
      break;
    }
  }
  return {};
}

double SimplexShape::longest_edge() const {
  double longest = 0;
  for (unsigned a = 1; a <= dim; ++a)
    for (unsigned b = 0; b < a; ++b)
      longest = std::max(longest, norm(corners[a] - corners[b]));
  return longest;
}

double SimplexShape::volume() const {
  return simplex::volume(dim) * std::abs(Metric(linear, dim).determinant);
}

double SimplexShape::tail(const unsigned least_degree) const {
  return is_straight() || degree < least_degree
             ? 0
             : size_of_degrees(dim, offsets, degree - 1, degree + 1);
}

} // namespace steklov::internal
