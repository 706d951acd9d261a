#include "geometry/leaf_geometry.h"

#include "base/point_evaluator.h"
#include "base/spectrum.h"

#include <limits>

namespace steklov::internal {
namespace {

/// If keeping near the leaf cuts a Newton step to this share of its length, the search is stuck.
constexpr double held_back = 1e-4;

/// A determinant counts as zero below `flat_corner` times the cell's mean, or `flat_cell` times
/// that of a cube of the same width.
constexpr double flat_corner = 1e-9, flat_cell = 1e-13;

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// Adds origin + slope . r to the values on `grid`, which lie `stride` apart.
void add_affine(const double origin, const Vec3 &slope, const TensorGrid &grid, double *value,
                const std::size_t stride) {
  const auto [along_0, along_1, along_2] = slope;
  for (const double r2 : grid[2])
    for (const double r1 : grid[1])
      for (const double r0 : grid[0]) {
        *value += origin + (along_0 * r0 + along_1 * r1 + along_2 * r2);
        value += stride;
      }
}

/// Turns a derivative by the reference simplex's coordinates into that by the cube's, at r.
Mat3 by_cube(const Mat3 &jacobian, const Vec3 &r, const unsigned dim) {
  const Mat3 collapse = simplex::collapse(r, dim);
  Mat3 result;
  for (unsigned m = 0; m < 3; ++m)
    result[m] =
        jacobian[m][0] * collapse[0] + jacobian[m][1] * collapse[1] + jacobian[m][2] * collapse[2];
  return result;
}

} // namespace

Metric::Metric(Mat3 jacobian, const unsigned dim) {
  if (dim == 2)
    jacobian[2][2] = 1;
  const Mat3 &m = jacobian;
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j) {
      const unsigned i1 = (i + 1) % 3, i2 = (i + 2) % 3, j1 = (j + 1) % 3, j2 = (j + 2) % 3;
      inverse[j][i] = m[i1][j1] * m[i2][j2] - m[i1][j2] * m[i2][j1];
    }
  determinant = m[0][0] * inverse[0][0] + m[0][1] * inverse[1][0] + m[0][2] * inverse[2][0];
  const double reciprocal = 1 / determinant;
  for (Vec3 &row : inverse)
    row = reciprocal * row;
}

Vec3 Metric::area_normal(const unsigned face) const {
  return (face % 2 == 0 ? -1 : 1) * std::abs(determinant) * inverse[face / 2];
}

LeafGeometry::LeafGeometry(const unsigned dim, const Basis &basis, const Vec3 &center,
                           const Mat3 &jacobian)
    : dimension(dim), nodal_basis(&basis), origin(center), linear(jacobian) {}

LeafGeometry::LeafGeometry(const unsigned dim, const Basis &basis, Coordinates nodes)
    : dimension(dim), nodal_basis(&basis) {
  const TensorGrid grid = cell_grid(dim, basis.nodes);
  const unsigned n_corners = 1U << dim;
  bool affine = true;
  for (unsigned m = 0; m < dim; ++m) {
    const auto corner = [&](const unsigned c) {
      const std::size_t last = p() - 1;
      return nodes[m]
                  [ravel({(c & 1) * last, (c >> 1 & 1) * last, (c >> 2) * last}, cube(dim, p()))];
    };
    for (unsigned c = 0; c < n_corners; ++c) {
      origin[m] += corner(c) / n_corners;
      for (unsigned a = 0; a < dim; ++a)
        if (c >> a & 1)
          linear[m][a] += (corner(c) - corner(c ^ 1U << a)) / n_corners;
    }
    const double noise = 8 * epsilon * max_norm(nodes[m].size(), nodes[m].data());
    add_affine(-origin[m], -1. * linear[m], grid, nodes[m].data(), 1);
    if (max_norm(nodes[m].size(), nodes[m].data()) <= noise)
      std::fill(nodes[m].begin(), nodes[m].end(), 0.);
    else
      affine = false;
  }
  if (!affine)
    offsets = std::move(nodes);
}

LeafGeometry::LeafGeometry(std::shared_ptr<const SimplexShape> shape, const unsigned degree)
    : dimension(shape->dim),
      nodal_basis(&Basis::leaf(NodeFamily::legendre, degree + simplex_spare_nodes)),
      linear(shape->linear), simplex_shape(std::move(shape)) {
  for (unsigned c = 0; c <= dim(); ++c)
    origin = origin + 1. / (dim() + 1) * simplex()->corners[c];
}

double LeafGeometry::width() const {
  if (simplex())
    return simplex()->longest_edge();
  double result = 0;
  for (unsigned a = 0; a < dim(); ++a)
    result = std::max(result, 2 * std::hypot(linear[0][a], linear[1][a], linear[2][a]));
  return result;
}

double LeafGeometry::volume() const {
  if (simplex())
    return simplex()->volume();
  double result = 0;
  for (const Metric &metric : metrics(cell_grid(dim(), Basis::gauss(2).nodes)))
    result += std::abs(metric.determinant) / metric.girth;
  return result;
}

double LeafGeometry::rounding() const {
  double thinnest = width();
  for (unsigned a = 0; a < dim(); ++a)
    thinnest = std::min(thinnest, 2 * std::hypot(linear[0][a], linear[1][a], linear[2][a]));
  return epsilon * (width() + norm(origin)) / thinnest;
}

void LeafGeometry::add_points(const TensorGrid &grid, const std::array<double *, 3> &starts,
                              const std::size_t stride) const {
  if (simplex()) {
    const std::vector<Vec3> x = simplex()->points(grid);
    for (std::size_t i = 0; i < x.size(); ++i)
      for (unsigned m = 0; m < dim(); ++m)
        starts[m][i * stride] += x[i][m];
    return;
  }
  if (!is_affine()) {
    const GridEvaluator evaluator(basis(), dim(), grid);
    for (unsigned m = 0; m < dim(); ++m) {
      const std::vector<double> own = evaluator.values(offsets[m].data());
      for (std::size_t i = 0; i < own.size(); ++i)
        starts[m][i * stride] += own[i];
    }
  }
  for (unsigned m = 0; m < dim(); ++m)
    add_affine(origin[m], linear[m], grid, starts[m], stride);
}

Coordinates LeafGeometry::points(const TensorGrid &grid) const {
  Coordinates x;
  for (unsigned m = 0; m < dim(); ++m)
    x[m].resize(n_points(grid));
  add_points(grid, {x[0].data(), x[1].data(), x[2].data()}, 1);
  return x;
}

std::vector<Vec3> LeafGeometry::point_list(const TensorGrid &grid) const {
  if (simplex())
    return simplex()->points(grid);
  std::vector<Vec3> list(n_points(grid));
  if (!list.empty())
    add_points(grid, {list[0].data(), &list[0][1], &list[0][2]}, 3);
  return list;
}

Vec3 LeafGeometry::point(const Vec3 &reference) const {
  return point_and_jacobian(reference).first;
}

// For one point, calls of BLAS would cost more than the sums.
std::pair<Vec3, Mat3> LeafGeometry::point_and_jacobian(const Vec3 &reference) const {
  if (simplex()) {
    const auto [x, slope] = simplex()->point_and_jacobian(simplex::from_cube(reference, dim()));
    return {x, by_cube(slope, reference, dim())};
  }
  Vec3 x{};
  Mat3 jacobian = linear;
  if (!is_affine()) {
    const PointEvaluator at(basis(), dim(), reference);
    for (unsigned m = 0; m < dim(); ++m) {
      const auto [value, slopes] = at.value_and_slopes(offsets[m].data());
      x[m] = value;
      jacobian[m] = jacobian[m] + slopes;
    }
  }
  for (unsigned m = 0; m < dim(); ++m)
    x[m] += origin[m] + dot(linear[m], reference);
  return {x, jacobian};
}

std::vector<Metric> LeafGeometry::metrics(const TensorGrid &grid) const {
  if (!simplex())
    return own_metrics(grid);
  std::vector<Metric> result;
  result.reserve(n_points(grid));
  for (const Mat3 &jacobian : simplex()->jacobians(grid))
    result.emplace_back(by_cube(jacobian, point_of(grid, result.size()), dim()), dim());
  return with_girth(std::move(result), grid);
}

Vec3 LeafGeometry::face_center(const unsigned face) const {
  return point_list(face_grid(dim(), face, {0.}))[0];
}

Vec3 LeafGeometry::face_normal(const unsigned face) const {
  const Vec3 normal = metrics(face_grid(dim(), face, {0.}))[0].area_normal(face);
  return 1 / norm(normal) * normal;
}

std::vector<Metric> LeafGeometry::own_metrics(const TensorGrid &grid) const {
  return with_girth(flat_metrics(grid), grid);
}

void LeafGeometry::revolve(const unsigned coordinate) {
  constexpr double on_axis = 1e-14, beyond_axis = 1e-6; // In widths.
  radial = coordinate;
  least_radius = on_axis * width();
  for (const Vec3 &x : point_list(cell_grid(dim(), {-1., -0.5, 0., 0.5, 1.})))
    if (x[coordinate] < -beyond_axis * width())
      fail("In a body of revolution about the ", "yx"[coordinate], " axis, ", "xy"[coordinate],
           " is the radius. But the mesh reaches across that axis, to ", describe(x, dim()), '.');
}

std::vector<Metric> LeafGeometry::with_girth(std::vector<Metric> all,
                                             const TensorGrid &grid) const {
  const std::vector<Vec3> x = radial ? point_list(grid) : std::vector<Vec3>();
  for (std::size_t i = 0; i < x.size(); ++i)
    all[i].determinant *= all[i].girth = girth(x[i]);
  return all;
}

std::vector<Metric> LeafGeometry::flat_metrics(const TensorGrid &grid) const {
  if (is_straight())
    return {n_points(grid), Metric(linear, dim())};

  std::vector<Mat3> jacobians =
      simplex() ? simplex()->jacobians(grid) : std::vector(n_points(grid), linear);
  if (!simplex()) {
    const GridEvaluator evaluator(basis(), dim(), grid);
    for (unsigned m = 0; m < dim(); ++m)
      for (unsigned a = 0; a < dim(); ++a) {
        const auto slopes = evaluator.derivatives(offsets[m].data(), a);
        for (std::size_t i = 0; i < slopes.size(); ++i)
          jacobians[i][m][a] += slopes[i];
      }
  }
  std::vector<Metric> result;
  result.reserve(jacobians.size());
  for (const Mat3 &jacobian : jacobians)
    result.emplace_back(jacobian, dim());
  return result;
}

Coordinates LeafGeometry::curvature(const TensorGrid &grid, const unsigned i,
                                    const unsigned j) const {
  Coordinates result;
  if (simplex()) {
    const Matrix<double> all = transposed(simplex()->curvature(grid, i, j));
    for (unsigned m = 0; m < dim(); ++m)
      result[m].assign(all.column(m), all.column(m + 1));
    return result;
  }
  const GridEvaluator evaluator(basis(), dim(), grid);
  for (unsigned m = 0; m < dim(); ++m)
    result[m] = evaluator.derivatives(offsets[m].data(), i, j);
  return result;
}

template <typename Number>
std::array<std::vector<Number>, 3> LeafGeometry::slopes(const Number *values,
                                                        const TensorGrid &grid) const {
  std::array<std::vector<Number>, 3> result;
  if (!simplex()) {
    const GridEvaluator evaluator(basis(), dim(), grid);
    for (unsigned j = 0; j < dim(); ++j)
      result[j] = evaluator.derivatives(values, j);
    return result;
  }
  // A complex polynomial is two real ones, whose entries alternate.
  constexpr std::size_t n_parts = is_complex<Number> ? 2 : 1;
  const Matrix<Number> modes = simplex_modes(dim(), degree(), basis(), values);
  Matrix<double> parts(n_parts, modes.size());
  std::copy_n(reinterpret_cast<const double *>(modes.data()), parts.size(), parts.data());
  const Matrix<double> all = SimplexEvaluator(SimplexBasis::get(dim(), degree() - 1), grid)
                                 .values(SimplexBasis::get(dim(), degree()).derivatives(parts));
  for (std::size_t i = 0; i < all.columns(); ++i)
    for (unsigned j = 0; j < dim(); ++j)
      result[j].push_back(reinterpret_cast<const Number *>(all.column(i))[j]);
  return result;
}

template <typename Number>
std::vector<double> LeafGeometry::degree_norms(const Basis &nodes, const Number *values) const {
  if (!simplex())
    return internal::degree_norms(nodes, dim(), values);
  const Matrix<Number> modes = simplex_modes(dim(), degree(), nodes, values);
  std::vector<double> norms;
  for (unsigned d = 0; d <= degree(); ++d) {
    const std::size_t first = SimplexBasis::count(dim(), d),
                      end = SimplexBasis::count(dim(), d + 1);
    norms.push_back(std::sqrt((1U << dim()) / simplex::volume(dim())) *
                    vector_norm((end - first) * sizeof(Number) / sizeof(double),
                                reinterpret_cast<const double *>(modes.column(first))));
  }
  return norms;
}

std::pair<Vec3, Vec3> LeafGeometry::bounding_box() const {
  Vec3 lower{}, upper{};
  if (simplex()) {
    // A curved shape reaches a little beyond its samples.
    const std::vector<Vec3> x = point_list(cell_grid(
        dim(), is_straight() ? std::vector{-1., 1.} : std::vector{-1., -0.5, 0., 0.5, 1.}));
    for (unsigned m = 0; m < dim(); ++m) {
      const auto [low, high] =
          std::minmax_element(x.begin(), x.end(), [m](auto &a, auto &b) { return a[m] < b[m]; });
      const double reach = is_straight() ? 0 : 0.05 * width();
      std::tie(lower[m], upper[m]) = std::pair((*low)[m] - reach, (*high)[m] + reach);
    }
    return {lower, upper};
  }
  for (unsigned m = 0; m < dim(); ++m) {
    // A polynomial swings a little past its nodal values.
    const double reach = std::abs(linear[m][0]) + std::abs(linear[m][1]) + std::abs(linear[m][2]) +
                         1.5 * max_norm(offsets[m].size(), offsets[m].data());
    lower[m] = origin[m] - reach;
    upper[m] = origin[m] + reach;
  }
  return {lower, upper};
}

std::optional<Vec3> LeafGeometry::locate(const Vec3 &x) const {
  if (simplex()) {
    const std::optional<Vec3> s = simplex()->locate(x);
    return s ? std::optional(simplex::to_cube(*s, dim())) : s;
  }
  if (const auto found = locate_from({}, x); found || is_affine())
    return found;
  const TensorGrid starts = cell_grid(dim(), {-0.9, -0.45, 0., 0.45, 0.9});
  const Coordinates images = points(starts);
  std::vector<double> distances(n_points(starts));
  for (unsigned m = 0; m < dim(); ++m)
    for (std::size_t i = 0; i < distances.size(); ++i)
      distances[i] += (images[m][i] - x[m]) * (images[m][i] - x[m]);
  const auto nearest = std::min_element(distances.begin(), distances.end());
  return locate_from(point_of(starts, nearest - distances.begin()), x);
}

std::optional<Vec3> LeafGeometry::locate_from(Vec3 r, const Vec3 &x) const {
  // Outside [-1, 1] a polynomial of high degree soon blows up, so the iterates stay close to it.
  const double limit = 1 + (is_affine() ? 1. : 1. / (p() * p()));
  const double noise = std::max(64 * rounding(), 1e-14);
  for (unsigned iteration = 0; iteration < most_newton_steps; ++iteration) {
    const auto [image, jacobian] = point_and_jacobian(r);
    const Mat3 inverse = Metric(jacobian, dim()).inverse;
    double wanted = 0, moved = 0;
    for (unsigned a = 0; a < dim(); ++a) {
      const double step = dot(inverse[a], x - image);
      if (!std::isfinite(step))
        return {};
      const double next = std::clamp(r[a] + std::clamp(step, -1., 1.), -limit, limit);
      wanted = std::max(wanted, std::abs(step));
      moved = std::max(moved, std::abs(next - r[a]));
      r[a] = next;
    }
    if (wanted <= std::max(noise, last_newton_step)) // The step just taken squares that error.
      return r;
    if (moved <= held_back * wanted)
      break;
  }
  return {};
}

int LeafGeometry::orientation() const {
  // A simplex's equation is sampled inside it, and takes no harm from a flat corner.
  const TensorGrid grid = cell_grid(dim(), is_straight() ? std::vector<double>{0.}
                                           : simplex()   ? Basis::gauss(p() - 2).nodes
                                                         : basis().nodes);
  const std::vector<Metric> all = flat_metrics(grid);
  const auto [low, high] = std::minmax_element(
      all.begin(), all.end(), [](auto &a, auto &b) { return a.determinant < b.determinant; });
  const int sign = low->determinant + high->determinant > 0 ? 1 : -1;
  const auto worst = sign > 0 ? low : high;
  const double mean = std::abs(low->determinant + high->determinant) / 2;
  const double negligible = std::max(flat_corner * mean, flat_cell * std::pow(width(), dim()));
  if (!(sign * worst->determinant > negligible)) {
    const bool folds = sign * worst->determinant < -negligible;
    fail("The cell centred at ", describe(origin, dim()), " is ", folds ? "inverted" : "degenerate",
         ": its Jacobian ", folds ? "changes sign" : "vanishes", " near ",
         describe(point(point_of(grid, worst - all.begin())), dim()), '.');
  }
  return sign;
}

#define STEKLOV_INSTANTIATE(Number)                                                                \
  template std::array<std::vector<Number>, 3> LeafGeometry::slopes(const Number *,                 \
                                                                   const TensorGrid &) const;      \
  template std::vector<double> LeafGeometry::degree_norms(const Basis &, const Number *) const;
STEKLOV_INSTANTIATE(double)
STEKLOV_INSTANTIATE(Complex)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
