#include "problem/continuation.h"

#include "base/simple_fit.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// A variation that reflects less than `harmless` is ignored, and one that reflects `harmful` is
/// refused unless it can be continued.
constexpr double harmless = 1e-9, harmful = 0.01;

/// A field that no SimpleFit gives this well is rough. Like a scatterer that reaches into the
/// layer, its detail there is simply not modelled.
constexpr double smooth_misfit = 1e-3;

constexpr unsigned samples_on_line = 12, samples_an_axis = 7;

/// Continues one field in one leaf of a layer.
template <typename Number>
class Continuation {
public:
  Continuation(const Sampler<Number> &field, const SamplePoints &points)
      : field(field), points(points), mesh(points.mesh), geometry(mesh.geometry[points.leaf]),
        n(field.n_entries) {
    measure_slopes();
  }

  /// Adds the change from the real points to the complex ones. Returns false if no fit gives it.
  bool apply(std::vector<NodalField<Number>> &entries) {
    const std::vector<Vec3> x = geometry.point_list(points.grid);
    const auto shifts = shifts_at(mesh.layers, geometry, x);
    std::vector<NodalField<Number>> result = entries;
    TensorGrid grid =
        has_axis ? points.grid : cell_grid(mesh.dim, Basis::gauss(samples_an_axis).nodes);
    if (has_axis)
      grid[axis] = Basis::gauss(samples_on_line).nodes;
    const std::vector<Number> samples = sample(grid);
    const std::vector<Vec3> places = geometry.point_list(grid);

    // Each group of samples is a line across the layer, or else the whole leaf.
    const std::size_t n_groups = has_axis ? places.size() / samples_on_line : 1;
    const auto members = [&](const TensorGrid &of, const std::size_t group) {
      std::size_t step = 1;
      for (unsigned a = 0; has_axis && a < axis; ++a)
        step *= of[a].size();
      std::vector<std::size_t> indices(n_points(of) / n_groups);
      for (std::size_t k = 0; k < indices.size(); ++k)
        indices[k] = group % step + (group / step * indices.size() + k) * step;
      return indices;
    };
    for (std::size_t group = 0; group < n_groups; ++group) {
      const std::vector<std::size_t> from = members(grid, group);
      const Vec3 along = places[from.back()] - places[from[0]];
      const auto coordinates = [&](const auto &y) -> std::decay_t<decltype(y)> {
        if (has_axis)
          return {y[0] * along[0] + y[1] * along[1] + y[2] * along[2]};
        return y;
      };
      std::vector<Vec3> known;
      for (const std::size_t i : from)
        known.push_back(coordinates(places[i]));
      for (unsigned e = 0; e < n; ++e) {
        if (entries[e].is_constant())
          continue;
        std::vector<Complex> values;
        for (const std::size_t i : from)
          values.push_back(samples[i * n + e]);
        const SimpleFit fit(has_axis ? 1 : mesh.dim, known, values);
        is_smooth = fit.misfit < smooth_misfit;
        if (!fit.is_exact)
          return false;
        for (const std::size_t i : members(points.grid, group)) {
          const SimpleFit::Point real{x[i][0], x[i][1], x[i][2]},
              shifted{real[0] + shifts[i][0], real[1] + shifts[i][1], real[2] + shifts[i][2]};
          result[e].values[i] +=
              from_complex<Number>(fit(coordinates(shifted)) - fit(coordinates(real)));
        }
      }
    }
    entries = std::move(result);
    return true;
  }

  double steepest = 0;    ///< The most that any point's slope would reflect.
  double squares = 0;     ///< The sum of those reflections' squares, damped by the way there.
  bool is_smooth = false; ///< Set by apply().

private:
  std::vector<Number> sample(const TensorGrid &grid) const {
    return field({mesh, points.leaf, grid, points.time, {}, Mean::none});
  }

  /// Finds the reflections, and the leaf's axis that crosses the layer if there is one. Differences
  /// give the slopes, as a polynomial would mix in what it misses along the layer.
  void measure_slopes() {
    constexpr double step = 1e-5, parallel = 1e-7;
    const TensorGrid grid = cell_grid(mesh.dim, {-0.99, 0.1, 0.99});
    const std::vector<Number> values = sample(grid);
    const auto shifts = shifts_at(mesh.layers, geometry, geometry.point_list(grid));
    const std::vector<Metric> metrics = geometry.metrics(grid);
    std::vector<Complex> slopes(values.size());
    std::vector<double> lengths;
    for (const auto &shift : shifts)
      lengths.push_back(vector_norm(6, reinterpret_cast<const double *>(shift.data())));
    unsigned n_axes = 0;
    for (unsigned a = 0; a < mesh.dim; ++a) {
      std::vector<Complex> rates; // Of the coordinate a, along the shift.
      for (std::size_t i = 0; i < shifts.size(); ++i) {
        const Vec3 &row = metrics[i].inverse[a];
        rates.push_back((row[0] * shifts[i][0] + row[1] * shifts[i][1] + row[2] * shifts[i][2]) /
                        lengths[i]);
      }
      if (max_norm(rates.size(), rates.data()) * geometry.width() < parallel)
        continue;
      has_axis = n_axes++ == 0;
      axis = a;
      for (const double sign : {-1., 1.}) {
        TensorGrid moved = grid;
        for (double &r : moved[a])
          r += sign * step;
        const std::vector<Number> others = sample(moved);
        for (std::size_t k = 0; k < values.size(); ++k)
          slopes[k] += sign / (2 * step) * rates[k / n] * (others[k] - values[k]);
      }
    }

    // A kink in the medium's logarithm reflects about its slope over 4 k.
    const Layer &layer = mesh.layers[0];
    const double size = max_norm(values.size(), values.data()),
                 length = std::min(0.25 / layer.wavenumber, layer.thickness);
    for (std::size_t i = 0; i < shifts.size() && size > 0; ++i) {
      const double reflection = length * max_norm(n, &slopes[i * n]) / size;
      steepest = std::max(steepest, reflection);
      squares += std::exp(-2 * layer.wavenumber * lengths[i]) * reflection * reflection;
    }
  }

  const Sampler<Number> &field;
  const SamplePoints &points;
  const LeafMesh &mesh;
  const LeafGeometry &geometry;
  const unsigned n;
  bool has_axis = false; ///< Whether just one of the leaf's axes crosses the layer.
  unsigned axis = 0;
};

/// The sum of the dampings that Continuation::squares has for a leaf.
double damping_in(const LeafMesh &mesh, const LeafGeometry &leaf) {
  double sum = 0;
  for (const auto &shift :
       shifts_at(mesh.layers, leaf, leaf.point_list(cell_grid(mesh.dim, {-0.99, 0.1, 0.99}))))
    sum += std::exp(-2 * mesh.layers[0].wavenumber *
                    vector_norm(6, reinterpret_cast<const double *>(shift.data())));
  return sum;
}

} // namespace

void LayerTrend::add(const LayerTrend &other) {
  squares += other.squares;
  weights += other.weights;
  if (other.worst > worst)
    std::tie(worst, place) = std::pair(other.worst, other.place);
}

void LayerTrend::finish(const Communicator &communicator) {
  if ((squares = communicator.sum(squares)) == 0)
    return;
  reflection = std::sqrt(squares / communicator.sum(weights));
  place = communicator.at_largest({worst}, [&](std::size_t) { return place; });
  if (reflection >= harmful)
    fail(explanation());
}

std::string LayerTrend::explanation() const {
  return concat("The ", place,
                " varies across the matched layer, in a way that cannot be stretched. ",
                "That reflects about ", std::setprecision(2), 100 * reflection,
                "% of a wave. Keep it constant across the layer, or make it a rational function of "
                "low degree or an exponential there.");
}

template <typename Number>
std::vector<NodalField<Number>> continued_entries(const Sampler<Number> &field,
                                                  const SamplePoints &points, LayerTrend *trend) {
  std::vector<NodalField<Number>> entries = field.entries(points);
  const LeafMesh &mesh = points.mesh;
  if (!mesh.in_layer[points.leaf] || field.is_constant())
    return entries;
  const LeafGeometry &geometry = mesh.geometry[points.leaf];
  if (trend)
    trend->weights = damping_in(mesh, geometry);
  if (std::all_of(entries.begin(), entries.end(), [](auto &entry) { return entry.is_constant(); }))
    return entries;
  Continuation<Number> own(field, points);
  if (own.steepest > harmless && !own.apply(entries) && own.is_smooth && !field.spacing && trend)
    trend->add({0, own.squares, 0, own.squares,
                concat(field.name, " near ", describe(geometry.center(), mesh.dim))});
  return entries;
}

STEKLOV_FOR_NUMBERS(continued_entries);

} // namespace steklov::internal
