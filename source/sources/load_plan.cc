#include "solution/probes.h"
#include "sources/patch.h"
#include "sources/subtraction.h"

#include <utility>

namespace steklov::internal {
namespace {

/// A point on the layer's inner face may have been found in a leaf of the layer. This finds the
/// point again among the `near` leaves that lie outside the layer. Only one rank gets a result.
/// Collective.
std::optional<Location> place_within(const LeafMesh &mesh, const std::vector<std::size_t> &near,
                                     const Vec3 &x) {
  std::optional<Location> place;
  for (const std::size_t leaf : near)
    if (const auto r = mesh.in_layer[leaf] ? std::nullopt : mesh.geometry[leaf].locate(x);
        r &&
        std::all_of(r->begin(), r->end(), [](const double s) { return std::abs(s) < 1 + 1e-6; })) {
      place.emplace().leaf = leaf;
      place->reference = *r;
    }
  const double own = place ? mesh.communicator.rank() + 1 : 0, last = mesh.communicator.max(own);
  if (last == 0)
    fail("The point source at ", describe(x, mesh.dim), " lies in the matched layer.");
  return own == last ? place : std::nullopt;
}

/// A spread source makes the values on all faces of its leaf rough. This adds the leaves that share
/// those faces. Collective.
void add_neighbours(const LeafMesh &mesh, const std::optional<Location> &home,
                    std::set<std::size_t> &leaves) {
  std::vector<std::uint64_t> keys;
  for (const unsigned face : (home ? mesh.faces() : FaceSet()).list())
    keys.push_back(mesh.topology[home->leaf].sides[face].key);
  keys = mesh.communicator.all_gather(keys);
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : mesh.faces().list())
      if (std::count(keys.begin(), keys.end(), mesh.topology[leaf].sides[face].key) > 0)
        leaves.insert(leaf);
}

} // namespace

template <typename Number>
std::shared_ptr<const LoadPlan> plan_load(const DiscreteProblem<Number> &problem,
                                          const LoadData<Number> &load, const bool subtracts) {
  if (load.points.empty() && load.waves.empty() && load.patches.empty())
    return {};
  const auto plan = std::make_shared<LoadPlan>();
  const LeafMesh &mesh = *problem.mesh;
  for (const auto &wave : load.waves)
    plan->incident.push_back(plan_incident_wave(problem, wave));

  std::vector<Vec3> positions;
  std::map<Vec3, Complex> sums; // Sources at one place are one, and may cancel.
  for (const auto &[position, amplitude] : load.points) {
    if (!is_finite(amplitude))
      fail("The amplitude of the point source at ", describe(position, mesh.dim),
           " is not finite.");
    positions.push_back(position);
    if (is_finite(dot(position, position)))
      sums[position] += amplitude;
  }
  const Probes located(mesh, positions);
  auto own = located.own.begin();
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Vec3 &position = located.points[i];
    std::optional<Location> home;
    if (own != located.own.end() && own->first == i)
      home = (own++)->second;
    if (!located.is_inside[i])
      fail("The point source at ", describe(position, mesh.dim), " lies outside the domain.");
    const Complex amplitude = std::exchange(sums[positions[i]], 0.);
    if (amplitude == 0.)
      continue;
    if (subtracts) {
      if (mesh.communicator.any(home && mesh.in_layer[home->leaf]))
        home = place_within(mesh, leaves_beside(problem, position), position);
      if (subtract_source(problem, position, home, amplitude, *plan))
        continue;
      for (const std::size_t leaf : leaves_beside(problem, position))
        plan->rough_leaves.insert(leaf);
      add_neighbours(mesh, home, plan->rough_leaves);
    }
    if (home)
      plan->spread_sources.push_back({position, *home, amplitude});
  }
  add_patches(mesh, load, *plan);
  plan->n_rough = unsigned(mesh.communicator.sum(double(plan->rough_leaves.size())));
  return plan;
}

STEKLOV_FOR_NUMBERS(plan_load);

} // namespace steklov::internal
