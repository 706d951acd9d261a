#include "time/step_profile.h"

#include <deque>

namespace steklov::internal {
namespace {

/// The data may be rough if the top degree of the first few samples has `suspect_share` of their
/// variation. They are rough if that of a panel's samples has `rough_share`.
constexpr double suspect_share = 0.01, rough_share = 0.03;

/// A variation under this share of the data's size is of no account.
constexpr double faint_variation = 1e-9;

constexpr unsigned panel_samples = 7, most_panels = 400;

/// A panel is halved until it may miss only this share of the integral of the data's variation.
constexpr double panel_tolerance = 1e-5;

/// A panel's samples keep this share of it away from its ends, where the data may jump.
constexpr double end_gap = 1e-7;

/// The data cycle if their way up and down is this many times their variation.
constexpr double cycling_way = 5;

/// A panel's samples include its ends, so that no jump can hide beside them.
const Basis &panel_basis() {
  return Basis::leaf(NodeFamily::chebyshev, panel_samples);
}

/// Looks for a pulse in one leaf, by halving the spans in which the bounds reach beyond those at
/// both ends. A pulse keeps that excess, while the slack of a smooth field's bounds shrinks.
template <typename Number>
class PulseSearch {
public:
  PulseSearch(const Sampler<Number> &field, const SampleBox &box) : field(field), box(box) {}

  std::optional<double> run() {
    return search(box.first_time, box.last_time, bounds(box.first_time, box.first_time),
                  bounds(box.last_time, box.last_time), 0);
  }

private:
  using Bounds = std::vector<double>; ///< The upper ones, and the lower ones' negatives.

  Bounds bounds(const double from, const double to) {
    --budget;
    const auto [lower, upper] =
        field.bounds({box.mesh, box.leaf, box.lower, box.upper, from, to, box.face});
    Bounds all;
    for (std::size_t e = 0; e < lower.size(); ++e)
      all.insert(all.end(), {std::real(upper[e]), std::imag(upper[e]), -std::real(lower[e]),
                             -std::imag(lower[e])});
    return all;
  }

  static double excess(const Bounds &inner, const Bounds &left, const Bounds &right) {
    double most = 0;
    for (std::size_t k = 0; k < inner.size(); ++k)
      if (const double end = std::max(left[k], right[k]);
          inner[k] - end > faint_variation * std::abs(end))
        most = std::max(most, inner[k] - end);
    return most;
  }

  // NOLINTNEXTLINE(misc-no-recursion): `budget` bounds the depth.
  std::optional<double> search(const double from, const double to, const Bounds &left,
                               const Bounds &right, const double before) {
    constexpr double kept_share = 0.7, reached_share = 0.3;
    const double own = budget > 0 ? excess(bounds(from, to), left, right) : 0,
                 middle = (from + to) / 2;
    if (own == 0 || own < kept_share * before || middle == from || middle == to)
      return {};
    const Bounds centre = bounds(middle, middle);
    if (excess(centre, left, right) > reached_share * own)
      return middle;
    const double level = is_finite(own) ? own : 0;
    const auto first = search(from, middle, left, centre, level);
    return first ? first : search(middle, to, centre, right, level);
  }

  const Sampler<Number> &field;
  const SampleBox box;
  int budget = 200;
};

template <typename Sizes>
Sizes largest_of(const Sizes &x, const Sizes &y) {
  return {std::max(x[0], y[0]), std::max(x[1], y[1])};
}

/// Whether `part` is more than `share` of `whole`, for the source or the boundary data.
template <typename Sizes>
bool exceeds(const Sizes &part, const double share, const Sizes &whole, const Sizes &size) {
  return part[0] > share * whole[0] + faint_variation * size[0] ||
         part[1] > share * whole[1] + faint_variation * size[1];
}

template <typename Load>
Load weighted_sum(const std::vector<Load> &samples, const Matrix<double> &weights,
                  const std::size_t row) {
  Load sum;
  for (std::size_t j = 0; j < samples.size(); ++j)
    sum.add(weights(row, j), samples[j]);
  return sum;
}

/// The polynomial through the samples at the nodes of `basis`, at a time from 0 to 1.
template <typename Load>
Load interpolated(const Basis &basis, const std::vector<Load> &samples, const double time) {
  return weighted_sum(samples, basis.interpolation({2 * time - 1}), 0);
}

} // namespace

template <typename Number>
void add_multiple(LeafVectors<Number> &sum, const double factor, const LeafVectors<Number> &x) {
  sum.resize(std::max(sum.size(), x.size()));
  for (std::size_t leaf = 0; leaf < x.size() && factor != 0; ++leaf) {
    sum[leaf].resize(std::max(sum[leaf].size(), x[leaf].size()));
    for (std::size_t i = 0; i < x[leaf].size(); ++i)
      sum[leaf][i] += factor * x[leaf][i];
  }
}

template <typename Number>
void StageLoad<Number>::add(const double factor, const StageLoad &other) {
  add_multiple(source, factor, other.source);
  add_multiple(boundary, factor, other.boundary);
}

template <typename Number>
auto StageLoad<Number>::sizes(const Communicator &communicator, const StageLoad &less) const
    -> Sizes {
  const auto distance = [](LeafVectors<Number> x, const LeafVectors<Number> &y) {
    add_multiple(x, -1, y);
    double most = 0;
    for (const std::vector<Number> &values : x)
      most = std::max(most, max_norm(values.size(), values.data()));
    return most;
  };
  Sizes both{distance(source, less.source), distance(boundary, less.boundary)};
  communicator.max(both.data(), both.size());
  return both;
}

template <typename Number>
std::optional<double> find_pulse(const LeafMesh &mesh, const LoadData<Number> &load,
                                 const double from, const double to) {
  std::vector<double> times(mesh.size() + 1, HUGE_VAL);
  mesh.for_leaves([&](const std::size_t leaf) {
    const auto search = [&](const Sampler<Number> &field, const std::optional<unsigned> face) {
      if (!field.reads_time() || !field.bounds)
        return;
      const auto [lower, upper] = mesh.geometry[leaf].bounding_box();
      if (const auto time =
              PulseSearch<Number>(field, {mesh, leaf, lower, upper, from, to, face}).run())
        times[leaf] = std::min(times[leaf], *time);
    };
    search(load.source, {});
    search(load.flux, {});
    for (const unsigned face : mesh.faces().list())
      if (const Side &side = mesh.topology[leaf].sides[face];
          side.has_id() && load.boundary.count(side.boundary_id))
        search(load.boundary.at(side.boundary_id), face);
  });
  const double first = mesh.communicator.min(*std::min_element(times.begin(), times.end()));
  return is_finite(first) ? std::optional(first) : std::nullopt;
}

template <typename Number>
struct StepProfile<Number>::Panel {
  double from, to;
  std::vector<Load> samples = {};
  Sizes top = {};       ///< Of its two highest degrees.
  Sizes variation = {}; ///< The samples' largest distance from the step's start.
};

template <typename Number>
StepProfile<Number>::StepProfile(const Communicator &communicator, Source given,
                                 std::map<double, Load> known)
    : communicator(communicator), source(std::move(given)) {
  std::set<double> breaks;
  const Load start = known.count(0) ? known[0] : known[0] = source.sample(0), end = known.at(1);
  if (looks_smooth(std::move(known), breaks))
    return;
  const Panel whole = look_at(0, 1, start);
  const Sizes size = largest_of(start.sizes(communicator), end.sizes(communicator));
  const Sizes jumps = largest_of(start.sizes(communicator, whole.samples.front()),
                                 end.sizes(communicator, whole.samples.back()));
  is_rough = exceeds(largest_of(whole.top, jumps), rough_share, whole.variation, size);
  for (const double time : breaks)
    is_rough = is_rough ||
               exceeds(source.sample(time).sizes(communicator,
                                                 interpolated(panel_basis(), whole.samples, time)),
                       rough_share, whole.variation, size);
  if (is_rough)
    integrate(breaks);
}

template <typename Number>
bool StepProfile<Number>::looks_smooth(std::map<double, Load> known,
                                       std::set<double> &breaks) const {
  // These times are irrational, so that no cycle of the data can fit them.
  const double golden = (std::sqrt(5.) - 1) / 2;
  for (const double time : {golden * golden * golden, 1 / std::sqrt(2.)})
    if (known.size() < 4)
      known[time] = source.sample(time);
  std::vector<double> nodes;
  std::vector<Load> samples;
  Sizes variation{};
  for (auto &[time, load] : known) {
    nodes.push_back(2 * time - 1);
    samples.push_back(std::move(load));
    variation = largest_of(variation, samples.back().sizes(communicator, samples[0]));
  }
  const Basis basis(nodes);
  const Sizes size = samples[0].sizes(communicator);

  std::vector<double> others;
  if (const auto time = source.find_pulse(0, 1))
    others.push_back(*time);
  for (unsigned k = 0; k < source.n_spare; ++k)
    others.push_back((k + golden) / source.n_spare);
  for (const double time : others)
    if (exceeds(source.sample(time).sizes(communicator, interpolated(basis, samples, time)),
                2 * suspect_share, variation, size))
      breaks.insert(time);
  return breaks.empty() &&
         !exceeds(weighted_sum(samples, basis.to_legendre, nodes.size() - 1).sizes(communicator),
                  suspect_share, variation, size);
}

template <typename Number>
auto StepProfile<Number>::look_at(const double from, const double to, const Load &start) const
    -> Panel {
  Panel panel{from, to};
  for (const double node : panel_basis().nodes)
    panel.variation = largest_of(
        panel.variation,
        panel.samples
            .emplace_back(source.sample(from + (to - from) * (1 + (1 - end_gap) * node) / 2))
            .sizes(communicator, start));
  for (const unsigned degree : {panel_samples - 2, panel_samples - 1})
    panel.top = largest_of(
        panel.top,
        weighted_sum(panel.samples, panel_basis().to_legendre, degree).sizes(communicator));
  return panel;
}

template <typename Number>
void StepProfile<Number>::integrate(const std::set<double> &breaks) {
  std::set<double> ends = breaks;
  ends.insert({0., 0.5, 1.});
  std::deque<std::pair<double, double>> spans;
  for (auto end = std::next(ends.begin()); end != ends.end(); ++end)
    spans.emplace_back(*std::prev(end), *end);
  const Load start = source.sample(end_gap);
  const Sizes size = start.sizes(communicator);
  Sizes variation{}, way{}, area{}; // The area is under the variation, as far as that is known.
  for (unsigned n_panels = 0; !spans.empty(); ++n_panels, spans.pop_front()) {
    const auto [from, to] = spans.front();
    const Panel panel = look_at(from, to, start);
    variation = largest_of(variation, panel.variation);
    const Sizes missed{(to - from) * panel.top[0], (to - from) * panel.top[1]};
    std::optional<double> cut;
    if (exceeds(panel.top, panel_tolerance, panel.variation, size) &&
        exceeds(missed, panel_tolerance, area, Sizes{}) && to - from > 1e-13)
      cut = (from + to) / 2;
    else if (const auto time =
                 source.find_pulse(from + end_gap * (to - from), to - end_gap * (to - from));
             time && exceeds(source.sample(*time).sizes(communicator,
                                                        interpolated(panel_basis(), panel.samples,
                                                                     (*time - from) / (to - from))),
                             rough_share, panel.variation, size))
      cut = time;
    if (cut && n_panels + spans.size() < most_panels) {
      spans.insert(spans.end(), {{from, *cut}, {*cut, to}});
      continue;
    }
    is_cycling = is_cycling || cut;
    accept(panel);
    for (unsigned j = 1; j < panel_samples; ++j) {
      const Sizes step = panel.samples[j].sizes(communicator, panel.samples[j - 1]);
      way = {way[0] + step[0], way[1] + step[1]};
    }
    area = {area[0] + (to - from) * panel.variation[0], area[1] + (to - from) * panel.variation[1]};
  }
  is_cycling = is_cycling || exceeds(way, cycling_way, variation, size);
}

template <typename Number>
void StepProfile<Number>::accept(const Panel &panel) {
  const Basis &rule = panel_basis();
  for (unsigned j = 0; j < rule.size(); ++j) {
    const double weight = (panel.to - panel.from) * rule.weights[j] / 2,
                 r = panel.from + panel.to + (panel.to - panel.from) * rule.nodes[j] - 1;
    means[panel.from < 0.5 ? 0 : 1].add(2 * weight, panel.samples[j]);
    for (unsigned k = 0; k < moments.size(); ++k)
      moments[k].add((2 * k + 1) * weight * std::legendre(k, r), panel.samples[j]);
  }
}

template <typename Number>
auto StepProfile<Number>::projection(const double time) const -> Load {
  Load sum;
  for (unsigned k = 0; k < moments.size(); ++k)
    sum.add(std::legendre(k, 2 * time - 1), moments[k]);
  return sum;
}

STEKLOV_CLASS_FOR_NUMBERS(StageLoad);
STEKLOV_CLASS_FOR_NUMBERS(StepProfile);
STEKLOV_FOR_NUMBERS(add_multiple);
STEKLOV_FOR_NUMBERS(find_pulse);

} // namespace steklov::internal
