#include "open_box/medium_survey.h"

#include "base/threads.h"

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double survey_points = 2e6, points_a_wavelength = 4, fewest_survey_points = 32;
constexpr unsigned n_spread_lines = 6; ///< Along each axis, beside those through the peaks.

/// The search for jumps samples each line this often, and follows up this many steps in the medium.
constexpr size_t jump_samples = 2048, most_suspects = 2000;
constexpr double least_jump = 1e-4;

/// With more planes than this the medium is made of voxels, and the cells cannot follow them.
constexpr size_t most_planes = 64;

/// Planes that are nearer to each other than this share of the box count as one.
constexpr double same_plane = 1e-7;

double wavenumber_of(const MediumSample &sample) {
  const double k = std::sqrt(std::sqrt(std::norm(sample[1]) / std::norm(sample[0])));
  return is_finite(k) ? k : 0; // The solver itself will name a bad coefficient.
}

/// The middles of n equal intervals.
std::vector<double> midpoints(const double from, const double to, const size_t n) {
  std::vector<double> points(n);
  for (size_t i = 0; i < n; ++i)
    points[i] = from + (to - from) * (double(i) + 0.5) / double(n);
  return points;
}

} // namespace

MediumSurvey::MediumSurvey(const unsigned dim, const Vec3 &lower, const Vec3 &upper,
                           const double wavenumber, MediumSampler sampler)
    : dim(dim), lower(lower), upper(upper), sample(std::move(sampler)), lines(point_grid({})) {
  Vec3 counts{1, 1, 1};
  for (unsigned a = 0; a < dim; ++a)
    counts[a] = std::max(points_a_wavelength * (upper[a] - lower[a]) * wavenumber / (2 * M_PI),
                         fewest_survey_points);
  const double thinning =
      std::min(std::pow(survey_points / (counts[0] * counts[1] * counts[2]), 1. / dim), 1.);
  TensorGrid grid = point_grid({});
  for (unsigned a = 0; a < dim; ++a) {
    grid[a] = midpoints(lower[a], upper[a], size_t(std::clamp(thinning * counts[a], 4., 1e4)));
    wavenumbers[a].resize(grid[a].size());
  }

  const size_t n_planes = grid[dim - 1].size(), n_on_plane = n_points(grid) / n_planes;
  std::vector<std::vector<MediumSample>> planes(n_planes);
  parallel_for(n_planes, [&](const size_t k) {
    TensorGrid plane = grid;
    plane[dim - 1] = {grid[dim - 1][k]};
    planes[k] = sample(plane);
  });

  // The lines pass through the largest source, and the shortest and the longest waves.
  std::array<std::pair<double, size_t>, 3> extremes;
  extremes.fill({-HUGE_VAL, 0});
  for (size_t i = 0; i < n_planes * n_on_plane; ++i) {
    const MediumSample &own = planes[i / n_on_plane][i % n_on_plane];
    const double k = wavenumber_of(own);
    const Extents at = unravel(i, {grid[0].size(), grid[1].size(), grid[2].size()});
    for (unsigned a = 0; a < dim; ++a)
      wavenumbers[a][at[a]] = std::max(wavenumbers[a][at[a]], k);
    const std::array scores{magnitude(own[2]), k, -k};
    for (unsigned field = 0; field < 3; ++field) {
      peaks[field] = std::max(peaks[field], is_finite(own[field]) ? magnitude(own[field]) : 0);
      if (scores[field] > extremes[field].first)
        extremes[field] = {scores[field], i};
    }
  }
  for (unsigned a = 0; a < dim; ++a) {
    lines[a] = midpoints(lower[a], upper[a], n_spread_lines);
    for (const auto &extreme : extremes)
      lines[a].push_back(point_of(grid, extreme.second)[a]);
  }
}

double MediumSurvey::wavenumber(const unsigned axis, const double from, const double to) const {
  const std::vector<double> &all = wavenumbers[axis];
  const auto index = [&](const double x) {
    const double place = (x - lower[axis]) / (upper[axis] - lower[axis]) * double(all.size());
    return all.begin() + std::ptrdiff_t(std::clamp(place, 0., double(all.size()) - 1));
  };
  return *std::max_element(index(from), index(to) + 1);
}

std::vector<MediumSample> MediumSurvey::on_lines(const unsigned axis,
                                                 const std::vector<double> &coordinates) const {
  TensorGrid grid = lines;
  grid[axis] = coordinates;
  const std::vector<MediumSample> values = sample(grid);
  const size_t n = coordinates.size(), step = axis == 0 ? 1 : power(lines[0].size(), axis);
  std::vector<MediumSample> by_line(values.size());
  for (size_t i = 0; i < values.size(); ++i)
    by_line[(i % step + i / (step * n) * step) * n + i / step % n] = values[i];
  return by_line;
}

double MediumSurvey::missed(const unsigned axis, const double from, const double to,
                            const unsigned m) const {
  const Basis &basis = Basis::gauss(m + 4);
  std::vector<double> nodes = basis.nodes;
  for (double &x : nodes)
    x = (from + to + x * (to - from)) / 2;
  const std::vector<MediumSample> values = on_lines(axis, nodes);
  double worst = 0;
  for (size_t first = 0; first < values.size(); first += nodes.size())
    for (unsigned field = 0; field < 3; ++field)
      for (unsigned degree = m; degree < nodes.size() && peaks[field] > 0; ++degree) {
        Complex coefficient = 0;
        for (size_t i = 0; i < nodes.size(); ++i)
          coefficient += basis.to_legendre(degree, i) * values[first + i][field];
        worst = std::max(worst, magnitude(coefficient) / peaks[field]);
      }
  return worst;
}

double MediumSurvey::gap(const MediumSample &x, const MediumSample &y) const {
  return magnitude(x[0] - y[0]) / peaks[0] + (peaks[1] > 0 ? magnitude(x[1] - y[1]) / peaks[1] : 0);
}

std::optional<double> MediumSurvey::find_plane(const unsigned axis, Vec3 point, double to) const {
  const auto at = [&](Vec3 x, const double coordinate) {
    x[axis] = coordinate;
    return sample(point_grid(x))[0];
  };
  double from = point[axis];
  MediumSample before = at(point, from), after = at(point, to);
  const double first_gap = gap(before, after);
  for (double middle = (from + to) / 2; from < middle && middle < to; middle = (from + to) / 2) {
    const MediumSample between = at(point, middle);
    if (gap(before, between) > gap(between, after))
      std::tie(to, after) = std::pair(middle, between);
    else
      std::tie(from, before) = std::pair(middle, between);
    if (!(gap(before, after) > first_gap / 2)) // The medium is steep, but has no jump.
      return {};
    if (to - from < 1e-16 * (upper[axis] - lower[axis]))
      break;
  }

  // A curved surface lies elsewhere on a line nearby.
  const double margin = 1e-3 * same_plane * (upper[axis] - lower[axis]);
  for (unsigned a = 0; a < dim; ++a)
    point[a] +=
        1e-3 * (a + 1) * ((lower[a] + upper[a]) / 2 < point[a] ? -1 : 1) * (upper[a] - lower[a]);
  return gap(at(point, from - margin), at(point, to + margin)) > first_gap / 4 ? std::optional(to)
                                                                               : std::nullopt;
}

std::vector<double> MediumSurvey::jumps(const unsigned axis) const {
  const std::vector<double> x = midpoints(lower[axis], upper[axis], jump_samples);
  const std::vector<MediumSample> values = on_lines(axis, x);
  TensorGrid starts = lines;
  starts[axis] = {0.};
  const double tolerance = same_plane * (upper[axis] - lower[axis]);
  std::vector<double> planes;
  size_t n_suspects = 0;
  for (size_t line = 0; line < n_points(starts); ++line)
    for (size_t i = 1; i + 2 < x.size() && n_suspects < most_suspects; ++i) {
      const MediumSample *own = &values[line * x.size() + i];
      const double step = gap(own[0], own[1]);
      if (!(step > least_jump && step > 4 * std::min(gap(own[-1], own[0]), gap(own[1], own[2]))) ||
          std::any_of(planes.begin(), planes.end(), [&](const double known) {
            return known > x[i] - tolerance && known < x[i + 1] + tolerance;
          }))
        continue;
      ++n_suspects;
      Vec3 point = point_of(starts, line);
      point[axis] = x[i];
      if (const std::optional<double> plane = find_plane(axis, point, x[i + 1]))
        planes.push_back(*plane);
    }
  std::sort(planes.begin(), planes.end());
  return planes.size() > most_planes ? std::vector<double>() : planes;
}

} // namespace steklov::internal
