#include "estimate/hidden_features.h"

#include <numeric>
#include <random>

namespace steklov::internal {
namespace {

/// A smooth field may exceed its samples by this share of their range.
constexpr double overshoot = 0.25;

/// The search keeps this far from the faces, in the reference cell. A curved face is only near the
/// surface at which a formula may jump.
constexpr double straight_inset = 1e-9, curved_inset = 2e-4;

constexpr unsigned most_halvings = 32; ///< Along each axis.

/// A box is settled if its bounds are this close together, beside their distance from the samples.
constexpr double settled_width = 0.2;

/// The search ends when the open boxes weigh this share of the settled ones.
constexpr double small_rest = 0.03;

/// The bounds on the real and on the imaginary part.
struct Range {
  std::array<double, 2> low{HUGE_VAL, HUGE_VAL}, high{-HUGE_VAL, -HUGE_VAL};

  void include(const Complex x) {
    for (unsigned k = 0; k < 2 && is_finite(x); ++k) {
      low[k] = std::min(low[k], k == 0 ? x.real() : x.imag());
      high[k] = std::max(high[k], k == 0 ? x.real() : x.imag());
    }
  }

  /// How far it reaches beyond `other`.
  double beyond(const Range &other) const {
    double most = 0;
    for (unsigned k = 0; k < 2; ++k)
      for (const double step : {other.low[k] - low[k], high[k] - other.high[k]})
        most = step > most ? step : most; // A NaN is no evidence.
    return most;
  }

  double width() const { return std::max(high[0] - low[0], high[1] - low[1]); }
  Complex middle() const { return {(low[0] + high[0]) / 2, (low[1] + high[1]) / 2}; }
};

template <typename Number>
class FeatureFinder {
public:
  FeatureFinder(const LeafMesh &mesh, const Region &region, const Sampler<Number> &field,
                const FeatureSearch &search)
      : mesh(mesh), geometry(mesh.geometry[region.leaf]), region(region), field(field),
        search(search), dim(mesh.dim - (region.face ? 1 : 0)), basis(Basis::gauss(region.p)) {}

  HiddenFeatures run() {
    const double inset = geometry.is_straight() ? straight_inset : curved_inset;
    std::vector<Box> open{{{}, 1}};
    Vec3 radius{};
    std::fill_n(radius.begin(), dim, 1 - inset);
    if (const Range whole = range_in({}, radius); !(whole.width() > search.least_change))
      return {};
    find_seen_range();
    std::vector<Box> settled;
    for (unsigned level = 0; level < most_halvings * dim; ++level) {
      std::vector<Box> kept;
      for (Box &box : open) {
        const Range range = range_in(box.centre, radius);
        if ((box.excess = range.beyond(seen)) > 0)
          (range.width() < settled_width * box.excess ? settled : kept).push_back(box);
      }
      if (open = thin_out(std::move(kept)); weight_of(open) <= small_rest * weight_of(settled))
        break;
      radius[level % dim] /= 2;
      for (std::size_t k = 0, n = open.size(); k < n; ++k) {
        open[k].weight /= 2;
        open.push_back(Box(open[k]));
        open[k].centre[level % dim] -= radius[level % dim];
        open.back().centre[level % dim] += radius[level % dim];
      }
    }
    settled.insert(settled.end(), open.begin(), open.end());
    return smooth(settled);
  }

private:
  struct Box {
    Vec3 centre;   ///< In the region's coordinates.
    double weight; ///< The share of the region that it stands for.
    double excess = 0;
  };

  static double weight_of(const std::vector<Box> &boxes) {
    return std::accumulate(boxes.begin(), boxes.end(), 0.,
                           [](const double sum, const Box &box) { return sum + box.weight; });
  }

  /// The searched quantity's bounds, from those of all entries.
  Range range_of(const Number *lower, const Number *upper) const {
    if (!search.logarithmic)
      return {{std::real(lower[search.entry]), std::imag(lower[search.entry])},
              {std::real(upper[search.entry]), std::imag(upper[search.entry])}};
    const auto least = [](const double x, const double y) { return std::max({x, -y, 0.}); };
    std::array<double, 2> logarithms{}, sums{};
    bool is_diagonal = true;
    for (unsigned e = 0; e < field.n_entries; ++e) {
      const Complex x = lower[e], y = upper[e];
      const std::array sizes{
          std::hypot(least(x.real(), y.real()), least(x.imag(), y.imag())),
          std::hypot(std::max(-x.real(), y.real()), std::max(-x.imag(), y.imag()))};
      is_diagonal = is_diagonal && (e % (mesh.dim + 1) == 0 || sizes[1] == 0);
      for (unsigned k = 0; k < 2 && e % (mesh.dim + 1) == 0; ++k) {
        logarithms[k] += std::log(sizes[k]) / mesh.dim;
        sums[k] += sizes[k] / mesh.dim;
      }
    }
    // As an anisotropic medium turns, its diagonal entries dip, and only their sum does not.
    if (is_diagonal && !is_turning)
      return {{logarithms[0]}, {logarithms[1]}};
    is_turning = true;
    return {{std::log(sums[0])}, {std::log(sums[1])}};
  }

  Range range_on(const TensorGrid &grid) const {
    SampleBox box{mesh, region.leaf, {}, {}, search.time, search.time, region.face};
    const Coordinates x = geometry.points(grid);
    for (unsigned m = 0; m < mesh.dim; ++m) {
      const auto [low, high] = std::minmax_element(x[m].begin(), x[m].end());
      std::tie(box.lower[m], box.upper[m]) = std::pair(*low, *high);
    }
    const auto [lower, upper] = field.bounds(box);
    return range_of(lower.data(), upper.data());
  }

  Range range_in(const Vec3 &centre, const Vec3 &radius) const {
    TensorGrid grid = point_grid(centre);
    for (unsigned a = 0; a < dim && radius[a] > 0; ++a) {
      grid[a] = {centre[a] - radius[a], centre[a] + radius[a]};
      if (!geometry.is_straight())
        grid[a].push_back(centre[a]);
    }
    return range_on(region.in_leaf(grid));
  }

  void find_seen_range() {
    const TensorGrid grid = region.in_leaf(cell_grid_of_region());
    const std::vector<Number> values =
        field.unchecked({mesh, region.leaf, grid, search.time, region.face});
    Range inner;
    for (std::size_t i = 0; i < n_points(grid); ++i) {
      const Number *own = &values[i * field.n_entries];
      seen.include(samples.emplace_back(range_of(own, own).middle()));
      const Extents at = unravel(i, cube(dim, region.p));
      if (std::all_of(at.begin(), at.begin() + dim,
                      [&](const std::size_t k) { return k > 0 && k + 1 < region.p; }))
        inner.include(samples.back());
    }
    const Range sampled = seen;
    // A jump on a face may be typed, or curved, a little off it. What lies just beyond is no news.
    for (const unsigned face : (region.face ? FaceSet() : mesh.faces()).list())
      if (!mesh.outer_faces[region.leaf].contains(face)) {
        Vec3 beyond{};
        beyond[face / 2] = face % 2 == 0 ? -1.04 : 1.04;
        seen.include(range_on(point_grid(beyond)).middle());
      }
    for (unsigned k = 0; k < 2; ++k) {
      const double margin = overshoot * (sampled.high[k] - sampled.low[k]) + search.least_change;
      // A field that steepens towards a face may have a pole there, which the solution cancels.
      const double steep = overshoot * (inner.high[k] - inner.low[k]) + search.least_change;
      seen.low[k] = inner.low[k] - sampled.low[k] > steep ? -HUGE_VAL : seen.low[k] - margin;
      seen.high[k] = sampled.high[k] - inner.high[k] > steep ? HUGE_VAL : seen.high[k] + margin;
    }
  }

  TensorGrid cell_grid_of_region() const {
    TensorGrid grid = point_grid({});
    std::fill_n(grid.begin(), dim, basis.nodes);
    return grid;
  }

  /// Keeps about `n_boxes`. The bounds on a smooth field tighten as the boxes shrink, and those on
  /// a feature do not, so a box with a larger excess has a better chance.
  std::vector<Box> thin_out(std::vector<Box> boxes) {
    if (boxes.size() <= search.n_boxes)
      return boxes;
    double least = HUGE_VAL, sum = 0;
    for (const Box &box : boxes)
      least = std::min(least, box.excess);
    const auto claim = [&](const Box &box) {
      return box.excess > least ? std::pow(std::min(box.excess / least, 100.), 2) : 1;
    };
    for (const Box &box : boxes)
      sum += claim(box);
    std::shuffle(boxes.begin(), boxes.end(), random);
    std::vector<Box> kept;
    double due = 0.5;
    for (Box &box : boxes)
      if (const double chance = std::min(search.n_boxes * claim(box) / sum, 1.);
          (due += chance) >= 1) {
        due -= 1;
        box.weight /= chance;
        kept.push_back(box);
      }
    return kept;
  }

  /// Whether a diffusion's samples, interpolated with these shares, give its size at a point. A
  /// smooth dip towards zero is no hidden feature, however deep its logarithm falls.
  bool is_foreseen(const std::vector<double> &shares, const double logarithm) const {
    constexpr double close_share = 1e-5;
    double miss = -std::exp(logarithm), largest = 0;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      miss += shares[i] * std::exp(samples[i].real());
      largest = std::max(largest, std::exp(samples[i].real()));
    }
    return std::abs(miss) < close_share * largest;
  }

  /// A term's moments are those of the features. For a diffusion, a feature that conducts less acts
  /// in series with the rest and any other in parallel, which is the most that either can do.
  HiddenFeatures smooth(const std::vector<Box> &boxes) const {
    HiddenFeatures found;
    const std::vector<double> weights = product_weights(dim, basis.weights);
    for (const Box &box : boxes) {
      const std::vector<Number> entries = field.unchecked(
          {mesh, region.leaf, region.in_leaf(point_grid(box.centre)), search.time, region.face});
      const Range value = range_of(entries.data(), entries.data());
      if (!(value.beyond(seen) > 0) || !is_finite(value.middle()))
        continue;
      const double one = 1;
      std::vector<double> shares = GridEvaluator(basis, dim, point_grid(box.centre)).spread(&one);
      if (search.logarithmic && is_foreseen(shares, value.low[0]))
        continue;
      const auto nearest = std::max_element(shares.begin(), shares.end()) - shares.begin();
      Complex change = value.middle() - samples[nearest];
      if (search.logarithmic) { // The real part gathers the parallel features, and the other those
                                // in series.
        change = (change.real() > 0 ? Complex(1) : Complex(0, 1)) * std::expm1(std::abs(change));
        const double square = dot_product(shares.size(), shares.data(), shares.data());
        for (double &share : shares)
          share *= share / square;
      }
      found.strength += box.weight * std::abs(change);
      found.change.resize(weights.size());
      for (std::size_t i = 0; i < weights.size(); ++i)
        found.change[i] += (1U << dim) * box.weight * shares[i] / weights[i] * change;
    }
    for (Complex &change : found.change)
      change = search.logarithmic ? std::log1p(change.real()) - std::log1p(change.imag()) : change;
    return is_finite(found.strength) ? found : HiddenFeatures();
  }

  const LeafMesh &mesh;
  const LeafGeometry &geometry;
  const Region &region;
  const Sampler<Number> &field;
  const FeatureSearch &search;
  const unsigned dim; ///< The region's.
  const Basis &basis;
  std::vector<Complex> samples;    ///< The searched quantity at the product of `basis`.
  Range seen;                      ///< The values that are no feature.
  mutable bool is_turning = false; ///< Set by the first bounds, which are the whole region's.
  std::minstd_rand random;         // NOLINT(cert-msc32-c,cert-msc51-cpp): runs must repeat.
};

} // namespace

template <typename Number>
HiddenFeatures find_hidden_features(const LeafMesh &mesh, const Region &region,
                                    const Sampler<Number> &field, const FeatureSearch &search) {
  return FeatureFinder<Number>(mesh, region, field, search).run();
}

STEKLOV_FOR_NUMBERS(find_hidden_features);

} // namespace steklov::internal
