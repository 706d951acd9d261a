#include "solution/probes.h"

#include "base/point_evaluator.h"
#include "base/threads.h"
#include "support/resources.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {

const PointLocator &locator_of(const LeafMesh &mesh) {
  return mesh.cache.get<PointLocator>(
      [&] { return std::make_shared<PointLocator>(mesh.geometry); });
}

Probes::Probes(const LeafMesh &mesh, std::vector<Vec3> given)
    : points(std::move(given)), is_inside(points.size()), mesh(mesh) {
  if (points.empty())
    return;
  const Communicator &communicator = mesh.communicator;
  constexpr double bytes_a_point = 600; // With its value, its error and their text.
  if (constexpr std::size_t few_points = 100'000; points.size() > few_points)
    require_memory(concat(points.size(), " probes"), bytes_a_point * double(points.size()),
                   communicator.available_memory());
  struct Offer {
    std::size_t index, rank;
    Location location;
  };
  std::vector<Offer> offers(points.size());
  communicator.together([&] {
    const PointLocator &locator = locator_of(mesh);
    parallel_for(points.size(), [&](const std::size_t i) {
      offers[i] = {i, communicator.rank(), locator.locate(points[i])};
    });
  });
  if (communicator.size() > 1) {
    offers.erase(std::remove_if(offers.begin(), offers.end(),
                                [](const Offer &offer) { return !offer.location.found(); }),
                 offers.end());
    for (const Offer &offer :
         communicator.all_gather(std::exchange(offers, std::vector<Offer>(points.size()))))
      if (offer.location.is_better_than(offers[offer.index].location))
        offers[offer.index] = offer;
  }
  own.reserve(points.size() / communicator.size());
  for (const Offer &offer : offers)
    if (const Location &at = offer.location; at.found()) {
      is_inside[offer.index] = 1;
      if (offer.rank == communicator.rank())
        own.emplace_back(offer.index, at);
    }
}

void Probes::require_inside() const {
  for (std::size_t i = 0; i < points.size(); ++i)
    if (!is_inside[i])
      fail(doubt_of(PointState::outside, i));
}

bool Probes::lies_in_layer(const std::size_t i) const {
  // A point on the layer's inner face may miss it by this much, if it was typed with few digits.
  constexpr double typed_depth = 1e-3;
  return std::any_of(mesh.layers.begin(), mesh.layers.end(),
                     [&](const Layer &layer) { return layer.depth(points[i]) > typed_depth; });
}

std::string Probes::doubt_of(const PointState state, const std::size_t i) const {
  const std::string place = describe(points[i], mesh.dim) + ", and any like it, ";
  switch (state) {
  case PointState::rough:
    return "The value at " + place +
           "has only a digit or two, if any: its cell is cut by a source's patch, or is next to a "
           "point source whose field could not be "
           "subtracted, as near a curved wall or in an anisotropic medium. Refine the mesh there.";
  case PointState::in_layer:
    return "The probe at " + place + "lies in the matched layer, where u has no physical meaning.";
  case PointState::at_source:
    return "The value at " + place + "is infinite: a point source lies there.";
  case PointState::outside:
    return outside_message(points[i], mesh.dim, "the domain");
  default:
    return {};
  }
}

template <typename Number>
std::vector<Reading<Number>> Probes::read(const SolutionData<Number> &solution) const {
  std::vector<Number> sums(2 * points.size()); // Each point's value, and then its state.
  const auto read_point = [&](const std::size_t k) {
    const auto &[i, at] = own[k];
    const PointState state = solution.has_pole_at(at.leaf, points[i]) ? PointState::at_source
                             : solution.rough_leaves.count(at.leaf)   ? PointState::rough
                             : lies_in_layer(i)                       ? PointState::in_layer
                                                                      : PointState::sound;
    sums[2 * i + 1] = double(state);
    if (state != PointState::at_source && !solution.values[at.leaf].empty())
      sums[2 * i] =
          solution.closed_forms.count(at.leaf)
              ? solution.values_on(at.leaf, point_grid(at.reference))[0]
              : PointEvaluator(solution.mesh->geometry[at.leaf].basis(), mesh.dim, at.reference)
                    .value(solution.values[at.leaf].data());
  };
  // Taken leaf by leaf, the points find their leaf's values in the cache.
  std::vector<std::size_t> starts(mesh.geometry.size() + 1), order(own.size());
  for (const auto &entry : own)
    ++starts[entry.second.leaf + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::size_t k = 0; k < own.size(); ++k)
    order[starts[own[k].second.leaf]++] = k;
  constexpr std::size_t worth_threads = 2000;
  if (own.size() < worth_threads)
    std::for_each(order.begin(), order.end(), read_point);
  else
    parallel_for(order.size(), [&](const std::size_t k) { read_point(order[k]); });
  mesh.communicator.sum(sums.data(), sums.size());
  std::vector<Reading<Number>> readings;
  readings.reserve(points.size());
  std::set<PointState> told;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto state =
        is_inside[i] ? PointState(int(std::real(sums[2 * i + 1]))) : PointState::outside;
    readings.push_back(
        {sums[2 * i], state,
         state != PointState::sound && told.insert(state).second ? doubt_of(state, i) : ""});
  }
  return readings;
}

template std::vector<Reading<double>> Probes::read(const SolutionData<double> &) const;
template std::vector<Reading<Complex>> Probes::read(const SolutionData<Complex> &) const;

} // namespace steklov::internal
