#include "leaf/tensor/jumps.h"

#include "leaf/tensor/pull_back.h"

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double least_jump = 1e-6; ///< Of the coefficient.

/// A step is a jump if it keeps this share of its height while its interval is cut, again and
/// again.
constexpr double kept_share = 0.3;
constexpr unsigned n_cuts = 9, n_pieces = 8;

template <typename Number>
double gap(const Entries<Number> &entries, const size_t i, const size_t j) {
  double sum = 0;
  for (const NodalField<Number> &entry : entries)
    sum += entry.is_constant() ? 0 : magnitude(entry.values[i] - entry.values[j]);
  return sum;
}

/// The height of the step between two samples that its neighbours' slopes explain least, if it is a
/// true jump. Else zero: a smooth coefficient must keep its values, however steep it is.
template <typename Number>
double find_jump(const LeafGeometry &geometry,
                 const std::function<Entries<Number>(const TensorGrid &)> &sample,
                 const Entries<Number> &entries) {
  const std::vector<double> &x = sampling_basis(geometry.basis()).nodes;
  const size_t p = x.size();
  double size = 0;
  for (const NodalField<Number> &entry : entries)
    size += largest(entry);
  double height = least_jump * size;
  std::optional<std::pair<unsigned, size_t>> step;
  std::vector<double> slopes(p + 1);
  for (unsigned a = 0; a < geometry.dim(); ++a)
    for (size_t line = 0, stride = power(p, a); line < power(p, geometry.dim() - 1); ++line) {
      const size_t start = line % stride + line / stride * stride * p;
      for (size_t i = 1; i < p; ++i)
        slopes[i] = gap(entries, start + (i - 1) * stride, start + i * stride) / (x[i] - x[i - 1]);
      for (size_t i = 1; i < p; ++i)
        if (slopes[i] > slopes[i - 1] + slopes[i + 1] && slopes[i] * (x[i] - x[i - 1]) > height) {
          height = slopes[i] * (x[i] - x[i - 1]);
          step = {a, start + (i - 1) * stride};
        }
    }
  if (!step)
    return 0;

  const Extents at = unravel(step->second, cube(geometry.dim(), p));
  TensorGrid grid = point_grid({x[at[0]], x[at[1]], geometry.dim() == 3 ? x[at[2]] : 0});
  std::vector<double> &line = grid[step->first];
  double from = line[0], length = x[at[step->first] + 1] - from;
  line.resize(n_pieces + 1);
  for (unsigned cut = 0; cut < n_cuts; ++cut) {
    length /= n_pieces;
    for (unsigned i = 0; i <= n_pieces; ++i)
      line[i] = from + i * length;
    const Entries<Number> values = sample(grid);
    unsigned steepest = 0;
    for (unsigned i = 1; i < n_pieces; ++i)
      steepest = gap(values, i, i + 1) > gap(values, steepest, steepest + 1) ? i : steepest;
    if (gap(values, steepest, steepest + 1) < kept_share * height)
      return 0;
    from = line[steepest];
  }
  return height;
}

/// Across the layers the flux is constant, and along them the gradient (Backus, 1962).
template <typename Number>
std::vector<Number> laminate(const Entries<Number> &a, const std::vector<size_t> &samples,
                             const Vec3 &normal, const unsigned dim) {
  Number compliance = 0;
  std::array<Number, 3> left{}, right{};
  std::vector<Number> result(a.size());
  const double share = 1. / double(samples.size());
  for (const size_t k : samples) {
    std::array<Number, 3> column{}, row{};
    Number across = 0;
    for (unsigned i = 0; i < dim; ++i) {
      for (unsigned j = 0; j < dim; ++j) {
        column[i] += a[i * dim + j][k] * normal[j];
        row[i] += a[j * dim + i][k] * normal[j];
      }
      across += column[i] * normal[i];
    }
    const Number weight = share / across;
    compliance += weight;
    for (unsigned i = 0; i < dim; ++i) {
      left[i] += weight * column[i];
      right[i] += weight * row[i];
      for (unsigned j = 0; j < dim; ++j)
        result[i * dim + j] += share * a[i * dim + j][k] - weight * (column[i] * row[j]);
    }
  }
  for (unsigned e = 0; e < result.size(); ++e)
    result[e] += left[e / dim] * right[e % dim] / compliance;
  return result;
}

} // namespace

template <typename Number>
bool average_jumps(const LeafGeometry &geometry,
                   const std::function<Entries<Number>(const TensorGrid &)> &sample,
                   Entries<Number> &entries) {
  if (std::all_of(entries.begin(), entries.end(), [](auto &entry) { return entry.is_constant(); }))
    return false;
  const double height = find_jump(geometry, sample, entries);
  if (height == 0)
    return false;

  const unsigned dim = geometry.dim(), p = geometry.p();
  const size_t n = dim == 2 ? 12 : std::clamp(48 / (p - 2), 3U, 8U); // The samples across a box.
  const Basis &inner = Basis::gauss(p - 2);
  std::vector<double> points;
  double edge = -1;
  for (const double width : inner.weights) {
    for (size_t i = 0; i < n; ++i)
      points.push_back(edge + (double(i) + 0.5) / double(n) * width);
    edge += width;
  }
  const Entries<Number> fine = sample(cell_grid(dim, points));
  const std::vector<Metric> metrics = geometry.metrics(cell_grid(dim, inner.nodes));
  for (NodalField<Number> &entry : entries)
    entry.values.resize(power(p, dim), Number(entry[0]));

  bool is_cut = false;
  std::vector<size_t> samples(power(n, dim));
  for (size_t box = 0; box < metrics.size(); ++box) {
    const Extents at = unravel(box, cube(dim, p - 2));
    // The gradient of the other material's share, integrated over the box, is the jump's normal.
    Vec3 normal{}, steepest{};
    double most = 0;
    for (size_t k = 0; k < samples.size(); ++k) {
      const Extents own = unravel(k, cube(dim, n));
      samples[k] = ravel({n * at[0] + own[0], n * at[1] + own[1], n * at[2] + own[2]},
                         cube(dim, points.size()));
      const double other = gap(fine, samples[0], samples[k]);
      for (unsigned a = 0; a < dim; ++a) {
        const double side = (own[a] == n - 1) - (own[a] == 0);
        for (unsigned m = 0; m < dim; ++m)
          normal[m] += side * other / height / inner.weights[at[a]] * metrics[box].inverse[a][m];
        if (const double step = own[a] == 0 ? 0 : gap(fine, samples[k], samples[k - power(n, a)]);
            step > most)
          std::tie(most, steepest) = std::pair(step, metrics[box].inverse[a]);
      }
    }
    if (most < kept_share * height / 4)
      continue;
    is_cut = true;
    if (norm(normal) < 0.01 * norm(steepest)) // A thin layer's two sides cancel.
      normal = steepest;
    normal = 1 / norm(normal) * normal;

    const std::vector<Number> mean = laminate(fine, samples, normal, dim);
    for (size_t e = 0; e < entries.size(); ++e)
      entries[e].values[ravel({at[0] + 1, at[1] + 1, at[2] + (dim == 3)}, cube(dim, p))] = mean[e];
  }
  for (NodalField<Number> &entry : entries)
    entry = compress(std::move(entry.values));
  return is_cut;
}

STEKLOV_FOR_NUMBERS(average_jumps);

} // namespace steklov::internal
