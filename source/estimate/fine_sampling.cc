#include "estimate/fine_sampling.h"

#include "base/spectrum.h"
#include "base/threads.h"
#include "leaf/tensor/pull_back.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {
namespace {

/// The number of samples for the first pass over a small mesh, for all halving of boxes, and for
/// the search in a field that seems to be zero.
constexpr double first_samples = 5e4, halving_samples = 3e5, seeking_samples = 4e6;
constexpr double most_points = 96; ///< In one direction.

/// A spectrum is rough if, from the nodes' first missing degrees on, it keeps more than this share
/// over p / 2 degrees, or falls more slowly than with this power of the degree.
constexpr double slow_fall = 0.05, slow_power = 3;

constexpr double formula_noise = 1e-12; ///< A field's rounding errors, relative to its size.

/// A region counts as smooth if the nodes miss less there than this share of what they miss in the
/// worst one.
constexpr double negligible = 1e-3;

/// Halving ends when the boxes' errors have fallen to this share of their peak, and of the field.
constexpr double small_enough = 0.03;
constexpr double worst_share = 0.2; ///< Boxes with this share of the largest error are halved.
constexpr unsigned most_rounds = 24;

/// A field that grows by this factor from the first Gauss node to the edge of a box has a pole
/// there.
constexpr double pole_growth = 2;

/// A cube within a region, and what its samples show. `size`, `error` and `missed` are integrals
/// over the cube.
template <typename Number>
struct SampledBox {
  std::size_t region = 0;
  Vec3 center{};
  double radius = 1;

  double size = 0, error = 0;
  double missed = 0; ///< The first two degrees that a leaf's nodes lack.
  double peak = 0;
  bool has_pole = false;
  std::vector<Number> values = {}; ///< Kept only if they are rough.
};

/// Samples the field in boxes, and halves them.
template <typename Number>
class BoxSampler {
public:
  using Boxes = std::vector<SampledBox<Number>>;

  BoxSampler(const Communicator &communicator, const unsigned dim,
             const std::vector<Region> &regions, const typename FineSamples<Number>::Sample &sample,
             const SamplingOptions &options)
      : communicator(communicator), regions(regions), sample(sample),
        dim(dim - communicator.any(!regions.empty() && regions[0].face)),
        spare_points(std::pow(options.effort * first_samples /
                                  std::max(communicator.sum(double(regions.size())), 1.),
                              1. / this->dim)),
        to_rounding(options.to_rounding) {}

  /// The points per direction: an even number, which avoids a pole at a leaf's centre.
  const Basis &basis(const std::size_t region) const {
    const double p = regions[region].p;
    const double n = std::min(std::max(p + std::clamp(p / 2, 4., 8.), spare_points), most_points);
    return sampling_basis(Basis::leaf(NodeFamily::legendre, unsigned(n + 1) / 2 * 2));
  }

  TensorGrid grid(const SampledBox<Number> &box) const {
    TensorGrid result = point_grid({});
    for (unsigned a = 0; a < dim; ++a) {
      result[a] = basis(box.region).nodes;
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
    for (const SampledBox<Number> &box : boxes)
      n_samples += double(power(basis(box.region).size(), dim));
    return communicator.sum(n_samples);
  }

  /// Halves the boxes with at least this error. Returns the number of samples.
  double halve(Boxes &boxes, const double error) const {
    const auto rough = std::stable_partition(boxes.begin(), boxes.end(),
                                             [&](const auto &box) { return box.error < error; });
    Boxes children;
    for (auto box = rough; box != boxes.end(); ++box)
      for (unsigned child = 0; child < 1U << dim; ++child) {
        children.push_back({box->region, box->center, box->radius / 2});
        for (unsigned a = 0; a < dim; ++a)
          children.back().center[a] += (child >> a & 1U ? 0.5 : -0.5) * box->radius;
      }
    boxes.erase(rough, boxes.end());
    const double n_samples = look_at(children);
    std::move(children.begin(), children.end(), std::back_inserter(boxes));
    return n_samples;
  }

  double sum(const Boxes &boxes, double SampledBox<Number>::*part) const {
    double result = 0;
    for (const SampledBox<Number> &box : boxes)
      result += box.*part;
    return communicator.sum(result);
  }

  double max(const Boxes &boxes, double SampledBox<Number>::*part) const {
    double result = 0;
    for (const SampledBox<Number> &box : boxes)
      result = std::max(result, box.*part);
    return communicator.max(result);
  }

  /// The box's term in its region's projection.
  std::vector<Number> project(const SampledBox<Number> &box, const bool logarithmic) const {
    const Basis &from = basis(box.region), &to = Basis::gauss(regions[box.region].p);
    const TensorGrid points = grid(box);
    std::array<Matrix<double>, 3> matrices;
    for (unsigned a = 0; a < dim; ++a) {
      matrices[a] = transposed(to.interpolation(points[a]));
      for (unsigned j = 0; j < from.size(); ++j)
        for (unsigned i = 0; i < to.size(); ++i)
          matrices[a](i, j) *= box.radius * from.weights[j] / to.weights[i];
    }
    std::vector<Number> values = box.values;
    if (logarithmic)
      for (Number &value : values)
        value = std::log(value);
    return contract_each(matrices, values.data());
  }

  const Communicator &communicator;
  const std::vector<Region> &regions;
  const typename FineSamples<Number>::Sample &sample;
  const unsigned dim; ///< The regions' dimension, which is one less for faces.
  const double spare_points;
  const bool to_rounding;

private:
  void look_at(SampledBox<Number> &box) const {
    const Region &region = regions[box.region];
    const Basis &points = basis(box.region);
    const std::size_t n = points.size();
    std::vector<Number> values = sample(region, region.in_leaf(grid(box)));
    double inner_peak = 0;
    const Number first = values[0];
    double spread = 0, outer_peak = 0, imaginary = 0;
    for (std::size_t line = 0; line < values.size() / n; ++line) {
      const auto is_inner = [n](const std::size_t i) { return i > 0 && i + 1 < n; };
      const bool inner_line = (dim < 2 || is_inner(line % n)) && (dim < 3 || is_inner(line / n));
      for (std::size_t i = 0; i < n; ++i) {
        Number &value = values[line * n + i];
        if (!is_finite(value)) // The solver itself never samples this point.
          value = 0, box.has_pole = true;
        if (inner_line && is_inner(i))
          inner_peak = std::max(inner_peak, magnitude(value));
        else
          outer_peak = std::max(outer_peak, magnitude(value));
        spread += magnitude(value - first);
        imaginary += std::abs(std::imag(value));
      }
    }
    box.peak = box.has_pole ? HUGE_VAL : std::max(outer_peak, inner_peak);
    box.has_pole = box.peak > pole_growth * inner_peak;

    // Most leaves of a large medium have a constant field, and most complex fields are real.
    std::vector<double> degrees(n);
    if (spread == 0)
      degrees[0] = std::abs(first) * std::pow(2., dim / 2.);
    else if (is_complex<Number> && imaginary == 0) {
      std::vector<double> real(values.size());
      std::transform(values.begin(), values.end(), real.begin(),
                     [](auto x) { return std::real(x); });
      degrees = degree_norms(points, dim, real.data());
    } else
      degrees = degree_norms(points, dim, values.data());
    const double scale = region.measure * std::pow(box.radius / std::sqrt(2.), dim);
    for (const double degree : degrees)
      box.size = std::hypot(box.size, scale * degree);
    box.missed = scale * std::hypot(degrees[region.p - 2], degrees[region.p - 1]);
    box.error = scale * std::hypot(degrees[n - 2], degrees[n - 1]);
    const double span = std::min((double(n) - region.p) / (region.p / 2.), 1.);
    const double fall =
        std::min(std::pow(slow_fall, span), std::pow((region.p - 2.) / double(n), slow_power));
    if (box.radius < 1 ||
        (to_rounding ? box.missed + box.error > formula_noise * box.size
                     : box.error > std::max(fall * box.missed, formula_noise * box.size)))
      box.values = std::move(values);
  }
};

} // namespace

TensorGrid Region::own(const TensorGrid &grid) const {
  if (!face)
    return grid;
  return {grid[tangent_axis(*face, 0)], grid[tangent_axis(*face, 1)], {0.}};
}

TensorGrid Region::in_leaf(const TensorGrid &grid) const {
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
                                 const std::vector<Region> &regions, const Sample &sample,
                                 const SamplingOptions &options)
    : projections(regions.size()), missed(regions.size()), rules(regions.size()) {
  using Box = SampledBox<Number>;
  const BoxSampler<Number> sampler(communicator, dim, regions, sample, options);
  std::vector<Box> boxes;
  for (std::size_t region = 0; region < regions.size(); ++region)
    boxes.push_back({region});
  const double first = sampler.look_at(boxes);
  if (first == 0)
    return;
  for (double n = first; options.seeks && sampler.sum(boxes, &Box::size) == 0 &&
                         n * (1U << sampler.dim) < std::pow(options.effort, 2) * seeking_samples;)
    n = sampler.halve(boxes, 0);

  // Only the rough regions are sampled further.
  const double least = options.to_rounding ? 0 : negligible * sampler.max(boxes, &Box::missed);
  std::vector<bool> is_rough(regions.size());
  for (const Box &box : boxes)
    is_rough[box.region] =
        is_rough[box.region] || (!box.values.empty() && std::max(box.error, box.missed) > least);
  size = sampler.sum(boxes, &Box::size);
  boxes.erase(std::remove_if(boxes.begin(), boxes.end(),
                             [&](const Box &box) { return !is_rough[box.region]; }),
              boxes.end());
  size = std::max(size - sampler.sum(boxes, &Box::size), 0.);

  double budget = first + options.effort * halving_samples, worst = 0;
  for (unsigned round = 0;; ++round) {
    doubt = sampler.sum(boxes, &Box::error);
    worst = std::max(worst, doubt);
    const double rough = sampler.sum(boxes, &Box::size);
    if (!(doubt > (options.to_rounding ? formula_noise * (size + rough)
                                       : small_enough * std::min(worst, rough))) ||
        budget < 0 || round == most_rounds)
      break;
    budget -= sampler.halve(boxes, worst_share * sampler.max(boxes, &Box::error));
  }
  size += sampler.sum(boxes, &Box::size);

  if (options.to_rounding) {
    for (const Box &box : boxes)
      rules[box.region].push_back({box.center, box.radius, sampler.basis(box.region).size()});
    return;
  }

  std::vector<std::vector<const Box *>> parts(regions.size());
  for (const Box &box : boxes)
    parts[box.region].push_back(&box);
  std::vector<double> at_poles(regions.size());
  parallel_for(regions.size(), [&](const std::size_t k) {
    if (parts[k].empty())
      return;
    const Basis &basis = Basis::gauss(regions[k].p);
    std::vector<Number> sum(power(basis.size(), sampler.dim));
    for (const Box *box : parts[k]) {
      const std::vector<Number> term = sampler.project(*box, options.logarithmic);
      std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(), std::plus<>());
    }
    const std::vector<double> degrees = degree_norms(basis, sampler.dim, sum.data());
    const double top = regions[k].measure * std::hypot(degrees.back(), degrees.end()[-2]);
    // The solution often cancels a pole, as on an axis of symmetry. That needs the field's own
    // values.
    const auto lower = [](const Box *a, const Box *b) { return a->peak < b->peak; };
    if ((*std::max_element(parts[k].begin(), parts[k].end(), lower))->has_pole)
      at_poles[k] = top;
    else if (is_finite(top))
      std::tie(projections[k], missed[k]) = std::pair(std::move(sum), top);
  });
  doubt += communicator.sum(std::accumulate(at_poles.begin(), at_poles.end(), 0.));
}

STEKLOV_CLASS_FOR_NUMBERS(FineSamples);

} // namespace steklov::internal
