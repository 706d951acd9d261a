#include "data/grid_data.h"

namespace steklov::internal {
namespace {

/// Corners are typed with few digits, so a point may lie outside by this share of the extent.
constexpr double slack = 1e-5;

/// Where the interpolant of positive data falls below `floor_share` times their least value, it is
/// flattened, so that it falls by at most `floor_depth` times that level more.
constexpr double floor_share = 0.81, floor_depth = 0.1;

/// The largest fourth difference, or the highest that a short axis has. It bounds the undershoot.
double roughness(const GridValues &grid) {
  constexpr double binomials[][5] = {{1, -2, 1}, {1, -3, 3, -1}, {1, -4, 6, -4, 1}};
  double largest = 0;
  for (std::size_t a = 3, stride = 1; a-- > 0; stride *= grid.shape[a]) {
    const std::size_t order = std::min<std::size_t>(grid.shape[a] - 1, 4),
                      block = stride * grid.shape[a];
    for (std::size_t start = 0; start < grid.values.size() && order > 1; start += block)
      for (std::size_t i = start; i + order * stride < start + block; ++i) {
        double sum = 0;
        for (std::size_t k = 0; k <= order; ++k)
          sum += binomials[order - 2][k] * grid.values[i + k * stride];
        largest = std::max(largest, std::abs(sum));
      }
  }
  return largest;
}

/// The slope at point `i` of the polynomial that is 1 at point `j`, and 0 at the others of n.
double slope_weight(const int n, const int i, const int j) {
  double result = i == j ? 0 : 1. / (j - i);
  for (int k = 0; k < n; ++k)
    if (k != i && k != j)
      result = i == j ? result + 1. / (i - k) : result * (i - k) / (j - k);
  return result;
}

using SlopeTable = std::array<std::array<std::array<double, 5>, 5>, 6>;

const SlopeTable slopes = [] {
  SlopeTable table{};
  for (int n = 2; n <= 5; ++n)
    for (int k = 0; k < n * n; ++k)
      table[n][k / n][k % n] = slope_weight(n, k / n, k % n);
  return table;
}();

} // namespace

GridData::GridData(std::string title, const unsigned dim, GridValues given, const Vec3 &first,
                   const Vec3 &last)
    : name(std::move(title)), dim(dim), grid(std::move(given)), first(first) {
  const Extents &n = grid.shape;
  if (double(n[0]) * double(n[1]) * double(n[2]) != double(grid.values.size()) ||
      grid.values.empty())
    fail(name, " has ", grid.values.size(), " values, but its shape is ",
         join(std::vector(n.begin(), n.begin() + dim), " by "), '.');
  for (unsigned a = 0; a < dim; ++a) {
    spacing[a] = (last[a] - first[a]) / double(std::max<std::size_t>(n[a] - 1, 1));
    if (!std::isnormal(spacing[a]))
      fail(name, " has the corners ", describe(first, dim), " and ", describe(last, dim),
           ", which must differ in each coordinate.");
  }
  const auto bad = std::find_if_not(grid.values.begin(), grid.values.end(), is_finite<double>);
  if (const Extents at = unravel(bad - grid.values.begin(), {n[2], n[1], n[0]});
      bad != grid.values.end())
    fail(name, " has a NaN or an infinite value at the index ",
         describe({double(at[2]), double(at[1]), double(at[0])}, dim), '.');
  // Smooth data keep their dips. The level is rounded, so that it has no part in a gradient.
  if (const double least = *std::min_element(grid.values.begin(), grid.values.end());
      least > 0 && roughness(grid) > least)
    floor = std::exp2(std::floor(4 * std::log2(floor_share * least)) / 4);
}

GridData::Stencil GridData::stencil(const unsigned axis, const double x) const {
  const auto n = long(grid.shape[axis]);
  if (n == 1)
    return {};
  const double place = std::clamp((x - first[axis]) / spacing[axis], 0., double(n - 1));
  const long left = std::min(long(place), n - 2), size = std::min(n, 6L), width = std::min(n, 5L);
  const long start = std::clamp(left - 2, 0L, n - size);
  Stencil result{std::size_t(start), std::size_t(size), {}};
  if (start == left - 2 && size == 6) { // Away from the ends, the loop below comes to this.
    const double t = place - double(left), s = 1 - t, rise = t * s * s / 12, fall = t * t * s / 12;
    result.weights = {rise,
                      -8 * rise - fall,
                      s * s * (1 + 2 * t) + 8 * fall,
                      t * t * (1 + 2 * s) + 8 * rise,
                      -rise - 8 * fall,
                      fall};
    return result;
  }
  for (const long i : {left, left + 1}) { // Hermite's cubic.
    const double t = place - double(i), rest = 1 - std::abs(t);
    result.weights[i - start] += rest * rest * (3 - 2 * rest);
    const long from = std::clamp(i - 2, 0L, n - width);
    for (long j = 0; j < width; ++j)
      result.weights[from + j - start] += t * rest * rest * slopes[width][i - from][j];
  }
  return result;
}

double GridData::value(const Vec3 &x, const bool extends) const {
  Vec3 last{};
  bool is_inside = true;
  for (unsigned a = 0; a < dim; ++a) {
    last[a] = first[a] + spacing[a] * double(std::max<std::size_t>(grid.shape[a] - 1, 1));
    is_inside =
        is_inside && std::abs((x[a] - first[a]) / (last[a] - first[a]) - 0.5) <= 0.5 + slack;
  }
  if (!is_inside && !(extends && is_finite(x[0] + x[1] + x[2])))
    fail(name, " does not cover the point ", describe(x, dim), ": it reaches from ",
         describe(first, dim), " to ", describe(last, dim),
         ". Its edge values go on only in a matched layer.");
  const double plain = interpolate(x), depth = floor_depth * floor;
  return floor > 0 && plain < floor ? floor + depth * std::expm1((plain - floor) / depth) : plain;
}

double GridData::interpolate(const Vec3 &x) const {
  const Stencil u = stencil(0, x[0]), v = stencil(1, x[1]), w = stencil(2, x[2]);
  const Stencil &last = dim == 2 ? v : w; // Its values lie side by side.
  const double *const corner =
      &grid.values[(u.start * grid.shape[1] + v.start) * grid.shape[2] + w.start];
  // Summing differences reproduces uniform data exactly.
  double sum = 0;
  for (std::size_t i = 0; i < u.size; ++i)
    for (std::size_t j = 0; j < (dim == 2 ? 1 : v.size); ++j) {
      const double *const line = corner + (i * grid.shape[1] + j) * grid.shape[2];
      double along = 0;
      for (std::size_t k = 0; k < last.size; ++k)
        along += last.weights[k] * (line[k] - *corner);
      sum += u.weights[i] * (dim == 2 ? 1 : v.weights[j]) * along;
    }
  return *corner + sum;
}

void GridData::spread(const Vec3 &x, const Complex weight, std::vector<Complex> &sums) const {
  const double slope =
      floor > 0 ? std::exp(std::min(interpolate(x) / floor - 1, 0.) / floor_depth) : 1;
  const Stencil u = stencil(0, x[0]), v = stencil(1, x[1]), w = stencil(2, x[2]);
  for (std::size_t i = 0; i < u.size; ++i)
    for (std::size_t j = 0; j < v.size; ++j)
      for (std::size_t k = 0; k < w.size; ++k)
        sums[((u.start + i) * grid.shape[1] + v.start + j) * grid.shape[2] + w.start + k] +=
            slope * u.weights[i] * v.weights[j] * w.weights[k] * weight;
}

} // namespace steklov::internal
