#include "checks/fine_sampling.h"

#include "base/threads.h"
#include "leaf/tensor/pull_back.h"
#include "solution/spectrum.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {
namespace {

/// The samples of the first look on a small mesh, of the halving, and of the search in a zero
/// field.
constexpr double first_samples = 5e4, halving_samples = 3e5, seeking_samples = 4e6;
constexpr double most_points = 96; ///< In one direction.

/// A spectrum is rough if, from the nodes' first missing degrees on, it keeps more than this share,
/// or falls more slowly than with this power of the degree.
constexpr double slow_fall = 0.05, slow_power = 3;

constexpr double noise = 1e-12;     ///< Of a formula, relative to its size.
constexpr double negligible = 1e-3; ///< Of what the nodes miss in the worst patch.

/// Halving ends when the boxes' errors have fallen to this share of their peak, and of the field.
constexpr double enough = 0.03;
constexpr double worst_share = 0.2; ///< Boxes with this share of the largest error are halved.
constexpr unsigned most_rounds = 24;

/// A field that grows by this factor from the first Gauss node to the rim has a pole there.
constexpr double pole_growth = 2;

/// A cube within a patch, and what its samples show. The sums are integrals.
template <typename Number>
struct Box {
  std::size_t patch = 0;
  Vec3 center{};
  double radius = 1;

  double size = 0, error = 0;
  double missed = 0; ///< The first two degrees that a leaf's nodes lack.
  double peak = 0;
  bool has_pole = false;
  std::vector<Number> values = {}; ///< Kept only if they are rough.
};

template <typename Number>
class Zoom {
public:
  using Boxes = std::vector<Box<Number>>;

  Zoom(const Communicator &communicator, const unsigned dim, const std::vector<Patch> &patches,
       const typename FineSamples<Number>::Sample &sample, const SamplingOptions &options)
      : communicator(communicator), patches(patches), sample(sample),
        dim(dim - communicator.any(!patches.empty() && patches[0].face)),
        spare_points(std::pow(options.effort * first_samples /
                                  std::max(communicator.sum(double(patches.size())), 1.),
                              1. / this->dim)),
        to_rounding(options.to_rounding) {}

  /// The points per direction: an even number, which avoids a pole at a leaf's centre.
  const Basis &basis(const std::size_t patch) const {
    const double p = patches[patch].p;
    const double n = std::min(std::max({1.5 * p, p + 4, spare_points}), most_points);
    return sampling_basis(Basis::leaf(NodeFamily::legendre, unsigned(n + 1) / 2 * 2));
  }

  TensorGrid grid(const Box<Number> &box) const {
    TensorGrid result = point_grid({});
    for (unsigned a = 0; a < dim; ++a) {
      result[a] = basis(box.patch).nodes;
      for (double &x : result[a])
        x = box.center[a] + box.radius * x;
    }
    return result;
  }

  /// Returns the number of samples, on all ranks.
  double look_at(Boxes &boxes) const {
    communicator.together(
        [&] { parallel_for(boxes.size(), [&](const std::size_t k) { look_at(boxes[k]); }); });
    double n_samples = 0;
    for (const Box<Number> &box : boxes)
      n_samples += double(power(basis(box.patch).size(), dim));
    return communicator.sum(n_samples);
  }

  /// Halves the boxes with at least this error. Returns the number of samples.
  double halve(Boxes &boxes, const double error) const {
    const auto rough = std::stable_partition(boxes.begin(), boxes.end(),
                                             [&](const auto &box) { return box.error < error; });
    Boxes children;
    for (auto box = rough; box != boxes.end(); ++box)
      for (unsigned child = 0; child < 1U << dim; ++child) {
        children.push_back({box->patch, box->center, box->radius / 2});
        for (unsigned a = 0; a < dim; ++a)
          children.back().center[a] += (child >> a & 1U ? 0.5 : -0.5) * box->radius;
      }
    boxes.erase(rough, boxes.end());
    const double n_samples = look_at(children);
    std::move(children.begin(), children.end(), std::back_inserter(boxes));
    return n_samples;
  }

  double sum(const Boxes &boxes, double Box<Number>::*part) const {
    double result = 0;
    for (const Box<Number> &box : boxes)
      result += box.*part;
    return communicator.sum(result);
  }

  double max(const Boxes &boxes, double Box<Number>::*part) const {
    double result = 0;
    for (const Box<Number> &box : boxes)
      result = std::max(result, box.*part);
    return communicator.max(result);
  }

  /// The box's term in its patch's projection.
  std::vector<Number> project(const Box<Number> &box, const bool logarithmic) const {
    const Basis &from = basis(box.patch), &to = Basis::gauss(patches[box.patch].p);
    const TensorGrid points = grid(box);
    std::array<Matrix<double>, 3> matrices;
    std::array<const Matrix<double> *, 3> factors{};
    for (unsigned a = 0; a < dim; ++a) {
      factors[a] = &(matrices[a] = transposed(to.interpolation(points[a])));
      for (unsigned j = 0; j < from.size(); ++j)
        for (unsigned i = 0; i < to.size(); ++i)
          matrices[a](i, j) *= box.radius * from.weights[j] / to.weights[i];
    }
    std::vector<Number> values = box.values;
    if (logarithmic)
      for (Number &value : values)
        value = std::log(value);
    return contract(factors, values.data(), cube(dim, from.size()));
  }

  const Communicator &communicator;
  const std::vector<Patch> &patches;
  const typename FineSamples<Number>::Sample &sample;
  const unsigned dim; ///< Of the patches.
  const double spare_points;
  const bool to_rounding;

private:
  void look_at(Box<Number> &box) const {
    const Patch &patch = patches[box.patch];
    const Basis &points = basis(box.patch);
    const std::size_t n = points.size();
    std::vector<Number> values = sample(patch, patch.in_leaf(grid(box)));
    double inner_peak = 0;
    for (std::size_t line = 0; line < values.size() / n; ++line) {
      const auto is_inner = [n](const std::size_t i) { return i > 0 && i + 1 < n; };
      const bool inner_line = (dim < 2 || is_inner(line % n)) && (dim < 3 || is_inner(line / n));
      for (std::size_t i = 0; i < n; ++i) {
        Number &value = values[line * n + i];
        if (!is_finite(value)) // The solver never reads it.
          value = 0, box.has_pole = true;
        double &peak = inner_line && is_inner(i) ? inner_peak : box.peak;
        peak = std::max(peak, magnitude(value));
      }
    }
    box.peak = box.has_pole ? HUGE_VAL : std::max(box.peak, inner_peak);
    box.has_pole = box.peak > pole_growth * inner_peak;

    const std::vector<double> degrees = degree_norms(points, dim, values.data());
    const double scale = patch.measure * std::pow(box.radius / std::sqrt(2.), dim);
    for (const double degree : degrees)
      box.size = std::hypot(box.size, scale * degree);
    box.missed = scale * std::hypot(degrees[patch.p - 2], degrees[patch.p - 1]);
    box.error = scale * std::hypot(degrees[n - 2], degrees[n - 1]);
    const double fall = std::min(slow_fall, std::pow((patch.p - 2.) / double(n), slow_power));
    if (box.radius < 1 || (to_rounding ? box.missed + box.error > noise * box.size
                                       : box.error > std::max(fall * box.missed, noise * box.size)))
      box.values = std::move(values);
  }
};

} // namespace

TensorGrid Patch::own(const TensorGrid &grid) const {
  if (!face)
    return grid;
  return {grid[tangent_axis(*face, 0)], grid[tangent_axis(*face, 1)], {0.}};
}

TensorGrid Patch::in_leaf(const TensorGrid &grid) const {
  if (!face)
    return grid;
  TensorGrid result;
  result[*face / 2] = {*face % 2 == 0 ? -1. : 1.};
  for (unsigned t = 0; t < 2; ++t)
    result[tangent_axis(*face, t)] = grid[t];
  return result;
}

template <typename Number>
FineSamples<Number>::FineSamples(const Communicator &communicator, const unsigned dim,
                                 const std::vector<Patch> &patches, const Sample &sample,
                                 const SamplingOptions &options)
    : projections(patches.size()), missed(patches.size()), rules(patches.size()) {
  using Cube = Box<Number>;
  const Zoom<Number> zoom(communicator, dim, patches, sample, options);
  std::vector<Cube> boxes;
  for (std::size_t patch = 0; patch < patches.size(); ++patch)
    boxes.push_back({patch});
  const double first = zoom.look_at(boxes);
  if (first == 0)
    return;
  for (double n = first; options.seeks && zoom.sum(boxes, &Cube::size) == 0 &&
                         n * (1U << zoom.dim) < std::pow(options.effort, 2) * seeking_samples;)
    n = zoom.halve(boxes, 0);

  // Only the rough patches go on.
  const double least = options.to_rounding ? 0 : negligible * zoom.max(boxes, &Cube::missed);
  std::vector<bool> is_rough(patches.size());
  for (const Cube &box : boxes)
    is_rough[box.patch] =
        is_rough[box.patch] || (!box.values.empty() && std::max(box.error, box.missed) > least);
  size = zoom.sum(boxes, &Cube::size);
  boxes.erase(std::remove_if(boxes.begin(), boxes.end(),
                             [&](const Cube &box) { return !is_rough[box.patch]; }),
              boxes.end());
  size = std::max(size - zoom.sum(boxes, &Cube::size), 0.);

  double budget = first + options.effort * halving_samples, worst = 0;
  for (unsigned round = 0;; ++round) {
    doubt = zoom.sum(boxes, &Cube::error);
    worst = std::max(worst, doubt);
    const double rough = zoom.sum(boxes, &Cube::size);
    if (!(doubt >
          (options.to_rounding ? noise * (size + rough) : enough * std::min(worst, rough))) ||
        budget < 0 || round == most_rounds)
      break;
    budget -= zoom.halve(boxes, worst_share * zoom.max(boxes, &Cube::error));
  }
  size += zoom.sum(boxes, &Cube::size);

  if (options.to_rounding) {
    for (const Cube &box : boxes)
      rules[box.patch].push_back({box.center, box.radius, zoom.basis(box.patch).size()});
    return;
  }

  std::vector<std::vector<const Cube *>> parts(patches.size());
  for (const Cube &box : boxes)
    parts[box.patch].push_back(&box);
  std::vector<double> at_poles(patches.size());
  parallel_for(patches.size(), [&](const std::size_t k) {
    if (parts[k].empty())
      return;
    const Basis &basis = Basis::gauss(patches[k].p);
    std::vector<Number> sum(power(basis.size(), zoom.dim));
    for (const Cube *box : parts[k]) {
      const std::vector<Number> term = zoom.project(*box, options.logarithmic);
      std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(), std::plus<>());
    }
    const std::vector<double> degrees = degree_norms(basis, zoom.dim, sum.data());
    const double top = patches[k].measure * std::hypot(degrees.back(), degrees.end()[-2]);
    // The solution often cancels a pole, as on an axis of symmetry. That needs the field's own
    // values.
    const auto lower = [](const Cube *a, const Cube *b) { return a->peak < b->peak; };
    if ((*std::max_element(parts[k].begin(), parts[k].end(), lower))->has_pole)
      at_poles[k] = top;
    else if (is_finite(top))
      std::tie(projections[k], missed[k]) = std::pair(std::move(sum), top);
  });
  doubt += communicator.sum(std::accumulate(at_poles.begin(), at_poles.end(), 0.));
}

template struct FineSamples<double>;
template struct FineSamples<Complex>;

} // namespace steklov::internal
