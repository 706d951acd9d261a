#include "solution/probes.h"

#include "base/threads.h"

namespace steklov::internal {

Probes::Probes(const Communicator &communicator, const std::vector<LeafGeometry> &leaves,
               const PointLocator &locator, std::vector<Vec3> given)
    : points(std::move(given)), is_inside(points.size()) {
  struct Offer {
    std::size_t index, rank;
    Location location;
  };
  std::vector<Offer> offers(points.size()), best(points.size());
  communicator.together([&] {
    parallel_for(points.size(), [&](const std::size_t i) {
      offers[i] = {i, communicator.rank(), locator.locate(points[i])};
    });
  });
  offers.erase(std::remove_if(offers.begin(), offers.end(),
                              [](const Offer &offer) { return !offer.location.found(); }),
               offers.end());
  for (const Offer &offer : communicator.all_gather(offers))
    if (offer.location.is_better_than(best[offer.index].location))
      best[offer.index] = offer;
  for (const Offer &offer : best)
    if (const Location &at = offer.location; at.found()) {
      is_inside[offer.index] = 1;
      if (offer.rank != communicator.rank())
        continue;
      own.emplace_back(offer.index, at);
      evaluators.emplace_back(leaves[at.leaf].basis(), leaves[at.leaf].dim(),
                              point_grid(at.reference));
    }
}

std::string doubt_of(const Probes::State state, const Vec3 &point, const unsigned dim) {
  return concat("The value at ", describe(point, dim), ", and any like it, ",
                state == Probes::State::rough ? "has only a digit or two: it is next to a point "
                                                "source whose field could not be subtracted, "
                                                "as near a change of the medium, a curved wall or "
                                                "a matched layer. Refine the mesh there."
                                              : "is infinite: a point source lies there.");
}

void Probes::require_inside(const unsigned dim) const {
  for (std::size_t i = 0; i < points.size(); ++i)
    if (!is_inside[i])
      fail(outside_message(points[i], dim, "the domain"));
}

template <int dim, typename Number>
std::vector<Probes::Reading> Probes::read(const SolutionData<dim, Number> &solution) const {
  std::vector<Complex> sums(2 * points.size());
  for (std::size_t k = 0; k < own.size(); ++k) {
    const auto &[i, at] = own[k];
    if (solution.has_pole_at(at.leaf, points[i]))
      sums[2 * i + 1] = double(State::at_source);
    else {
      sums[2 * i] = solution.closed_forms.count(at.leaf)
                        ? solution.values_on(at.leaf, point_grid(at.reference))[0]
                        : evaluators[k].values(solution.values[at.leaf].data())[0];
      sums[2 * i + 1] = double(solution.rough_leaves.count(at.leaf) ? State::rough : State::sound);
    }
  }
  solution.mesh->communicator.sum(sums.data(), sums.size());
  std::vector<Reading> readings(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    readings[i] = {sums[2 * i], is_inside[i] ? State(int(sums[2 * i + 1].real())) : State::outside};
  return readings;
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template std::vector<Probes::Reading> Probes::read(const SolutionData<dim, Number> &) const;
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
