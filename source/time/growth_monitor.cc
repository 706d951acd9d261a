#include "time/growth_monitor.h"

#include "leaf/tensor/coefficient_checks.h"

#include <numeric>

namespace steklov::internal {
namespace {

/// A state that has decayed still holds rounding errors of this share of the largest state so far.
constexpr double decayed_rounding = 1e-12;

// Neither scheme keeps the maximum principle: Gibbs's overshoot and Crank-Nicolson's ringing can
// multiply the largest value a few times. In L2 only the collocation adds anything.
constexpr double maximum_margin = 8, energy_margin = 1.25;

/// The largest factor by which either scheme magnifies data that are rough in time.
constexpr double data_margin = 4;

/// A bound on both schemes' stability functions where Re z <= x.
double amplification(const double x) {
  const double half = 0.55 * x;
  return half < 1 ? (1 + half) / (1 - half) : infinite;
}

/// Infinite if an entry is not finite.
template <typename Number>
double largest_of(const Number *values, const std::size_t n) {
  double largest = 0;
  for (std::size_t i = 0; i < n; ++i)
    if (!(magnitude(values[i]) <= largest))
      largest = is_finite(values[i]) ? std::max(largest, std::abs(values[i])) : infinite;
  return largest;
}

} // namespace

template <typename Number>
GrowthMonitor<Number>::GrowthMonitor(const DiscreteProblem<Number> &problem, GrowthRates given,
                                     const double step)
    : mesh(*problem.mesh), rates(std::make_shared<GrowthRates>(std::move(given))), step(step) {
  LeafVectors<double> all;
  for (const auto &op : *problem.operators) {
    const std::vector<double> &own = all.emplace_back(op->weights());
    volume = std::accumulate(own.data(), own.data() + op->n_inner(), volume);
  }
  volume = mesh.communicator.sum(volume);
  weights = std::make_shared<LeafVectors<double>>(std::move(all));
}

template <typename Number>
auto GrowthMonitor<Number>::norms(const LeafVectors<Number> &inner) const -> Norms {
  double largest = 0, sum = 0;
  for (const auto &values : inner)
    largest = std::max(largest, largest_of(values.data(), values.size()));
  largest = mesh.communicator.max(largest);
  if (!std::isnormal(largest))
    return {largest, largest};
  for (std::size_t leaf = 0; leaf < inner.size(); ++leaf)
    for (std::size_t i = 0; i < inner[leaf].size(); ++i)
      sum += (*weights)[leaf][i] * std::norm(inner[leaf][i] / largest);
  return {largest, largest * std::sqrt(mesh.communicator.sum(sum) / volume)};
}

template <typename Number>
void GrowthMonitor<Number>::start(const Norms &initial) {
  maximum = {maximum_margin, maximum_margin * initial.largest, 0};
  energy = {energy_margin, energy_margin * initial.root_mean_square, 0};
  peak = initial.largest;
}

template <typename Number>
void GrowthMonitor<Number>::allow_for(const LeafVectors<Number> &source,
                                      const LeafVectors<Number> &boundary) {
  const Norms size = norms(source);
  source_size = {std::max(source_size.largest, size.largest),
                 std::max(source_size.root_mean_square, size.root_mean_square)};
  std::array<double, 2> most{boundary_size.lift, boundary_size.drive};
  for (std::size_t leaf = 0; leaf < boundary.size(); ++leaf) {
    const std::vector<unsigned> faces = mesh.faces().list();
    const std::size_t n = boundary[leaf].size() / faces.size();
    for (std::size_t k = 0; k < faces.size(); ++k) {
      const double g = largest_of(boundary[leaf].data() + k * n, n);
      const BoundaryGain &gain = rates->gains[leaf][faces[k]];
      most = {std::max(most[0], g * gain.lift), std::max(most[1], g * gain.drive)};
    }
  }
  mesh.communicator.max(most.data(), most.size());
  boundary_size = {most[0], most[1]};
}

template <typename Number>
bool GrowthMonitor<Number>::Envelope::admits(const double norm, const double rate_times_step,
                                             const double added, const double boundary,
                                             const double noise) {
  const double factor = amplification(rate_times_step);
  if (factor == infinite)
    return norm < infinite;
  level = factor * (level + data_margin * added);
  lift = factor * std::max(lift, data_margin * boundary);
  if (!(norm < infinite && norm <= level + lift + noise))
    return false;
  if (margin * norm + data_margin * boundary < level + lift) {
    level = margin * norm;
    lift = data_margin * boundary;
  }
  return true;
}

template <typename Number>
void GrowthMonitor<Number>::check(const LeafVectors<Number> &inner, const double time) {
  const Norms size = norms(inner);
  const double noise = decayed_rounding * peak + 1 / safely_finite;
  const auto [lift, drive] = boundary_size;
  const bool within_maximum = maximum.admits(size.largest, step * rates->maximum,
                                             step * (source_size.largest + drive), lift, noise);
  const bool within_energy =
      energy.admits(size.root_mean_square, step * rates->energy,
                    step * (source_size.root_mean_square + drive), lift, noise);
  peak = std::max(peak, size.largest);
  source_size = {};
  boundary_size = {};
  if (within_maximum && within_energy)
    return;
  if (size.largest == infinite)
    fail("The solution overflows at time ", time, '.');

  std::string place;
  for (std::size_t leaf = 0; leaf < inner.size() && place.empty(); ++leaf)
    if (largest_of(inner[leaf].data(), inner[leaf].size()) == size.largest)
      place = describe(mesh.geometry[leaf].center(), mesh.dim);
  fail("The time stepping is unstable: by time ", time, " the solution's ",
       within_energy ? "largest value" : "L2 norm",
       " has grown by more than the equation allows. Its largest value, ", size.largest,
       ", is in the cell at ", mesh.communicator.first(place), ". ", likely_cause(),
       " A shorter step will not help.");
}

template <typename Number>
std::string GrowthMonitor<Number>::likely_cause() const {
  if (rates->peclet < dominant_convection)
    return "The likely cause is a coefficient, or a cell's shape, that the nodes do not resolve. "
           "Use smaller cells or more nodes there, and put jumps on cell faces.";
  const std::string convection =
      concat("Convection dominates (|b| h / (a p^2) reaches ", rates->peclet, "), and ");
  if (mesh.family == NodeFamily::legendre)
    return convection + "the legendre node family then has growing modes. Use chebyshev, or "
                        "refine the cells where the flow leaves the domain.";
  return convection + "the likely cause is a layer that the nodes do not resolve. Refine the cells "
                      "there and where the flow leaves the domain, or use more nodes.";
}

STEKLOV_CLASS_FOR_NUMBERS(GrowthMonitor);

} // namespace steklov::internal
