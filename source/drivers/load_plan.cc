#include "drivers/discretization.h"
#include "drivers/point_patch.h"
#include "solution/far_field.h"
#include "solution/probes.h"

#include <iomanip>

namespace steklov::internal {
namespace {

constexpr double same = 1e-9; ///< For two directions.

/// For a point that was found in the layer: its place on a leaf within that, on one rank.
/// Collective.
template <int dim>
std::optional<Location> place_within(const LeafMesh<dim> &mesh,
                                     const std::vector<std::size_t> &near, const Vec3 &x) {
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
    fail("The point source at ", describe(x, dim), " lies in the matched layer.");
  return own == last ? place : std::nullopt;
}

/// A spike makes all faces of its leaf rough, and with them the leaves beyond. Collective.
template <int dim>
void add_neighbours(const LeafMesh<dim> &mesh, const std::optional<Location> &home,
                    std::set<std::size_t> &leaves) {
  std::vector<std::uint64_t> keys;
  for (unsigned face = 0; home && face < 2 * dim; ++face)
    keys.push_back(mesh.topology[home->leaf].sides[face].key);
  keys = mesh.communicator.all_gather(keys);
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (std::count(keys.begin(), keys.end(), mesh.topology[leaf].sides[face].key) > 0)
        leaves.insert(leaf);
}

/// In the layer the conditions hold for the outgoing wave, so the incident one must meet them too.
template <int dim, typename Number>
void check_sides(const Discretization<dim, Number> &discrete, const std::size_t leaf,
                 const FaceSet rim, const Vec3 &wave) {
  const LeafGeometry &geometry = discrete.mesh->geometry[leaf];
  for (unsigned face = 0; face < 2 * dim; ++face) {
    const Side &side = discrete.mesh->topology[leaf].sides[face];
    if ((rim - FaceSet::ends_of(face / 2)).empty())
      continue;
    if (side.is_periodic &&
        !(std::abs(std::polar(1., dot(wave, side.shift) - side.phase) - 1.) < 1e-6))
      fail("The incident wave is not periodic. Set Bloch's vector to k d = ", describe(wave, dim),
           '.');
    const Vec3 normal = geometry.metrics(face_grid(dim, face, {0.}))[0].area_normal(face);
    if (side.at_boundary &&
        (!discrete.flux_ids.count(side.boundary_id) || discrete.robin_ids.count(side.boundary_id) ||
         std::abs(dot(normal, wave)) > same * norm(normal) * norm(wave)))
      fail("The boundary ", side.boundary_id, " runs into the matched layer near ",
           describe(geometry.center(), dim),
           ", and the incident wave does not meet its condition. Only a Neumann wall along the "
           "wave may do so.");
  }
}

template <int dim, typename Number>
LoadPlan::Patch plan_incident(const Discretization<dim, Number> &discrete,
                              const IncidentWave<dim> &wave) {
  const Vec3 vector = wave.wavenumber / wave.direction.norm() * to_vec3(wave.direction);
  if (!(wave.wavenumber > 0) || !is_finite(norm(vector)))
    fail("An incident wave needs a positive wavenumber, and a direction that is not zero.");
  const LeafMesh<dim> &mesh = *discrete.mesh;
  const LoadPlan::Patch patch{
      std::make_shared<ClosedForm>(ClosedForm{dim, {0, -wave.wavenumber}, {}, 1, vector}),
      find_layer_rim(mesh, "An incident wave"), mesh.surroundings.diffusion};
  const double mismatch = check_wavenumber(mesh.surroundings, wave.wavenumber);
  mesh.communicator.together([&] {
    for (const auto &[leaf, faces] : patch.rim)
      check_sides(discrete, leaf, faces, vector);
  });
  if (mismatch > slight_mismatch)
    discrete.warn_once(
        concat("In the matched layer, the medium's wavenumber differs from the incident wave's by ",
               std::setprecision(2), mismatch,
               " of it. That limits the accuracy, unseen by the estimate."));
  return patch;
}

} // namespace

template <int dim, typename Number>
std::shared_ptr<const LoadPlan> plan_load(const Discretization<dim, Number> &discrete,
                                          const Load<dim, Number> &load, const bool subtracts) {
  if (load.points.empty() && !load.incident)
    return {};
  const auto plan = std::make_shared<LoadPlan>();
  const LeafMesh<dim> &mesh = *discrete.mesh;
  if (load.incident)
    plan->incident = plan_incident(discrete, *load.incident);

  std::vector<dealii::Point<dim>> positions;
  std::map<Vec3, Complex> sums; // Sources at one place are one, and may cancel.
  for (const auto &[position, amplitude] : load.points) {
    if (!is_finite(amplitude))
      fail("The amplitude of the point source at ", describe(to_vec3(position), dim),
           " is not finite.");
    positions.push_back(position);
    if (is_finite(position.norm()))
      sums[to_vec3(position)] += amplitude;
  }
  const Probes located = locate_all(mesh, discrete.locator(), positions);
  auto own = located.own.begin();
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Vec3 &position = located.points[i];
    std::optional<Location> home;
    if (own != located.own.end() && own->first == i)
      home = (own++)->second;
    if (!located.is_inside[i])
      fail("The point source at ", describe(position, dim), " lies outside the domain.");
    const Complex amplitude = std::exchange(sums[to_vec3(positions[i])], 0.);
    if (amplitude == 0.)
      continue;
    if (subtracts) {
      if (mesh.communicator.any(home && mesh.in_layer[home->leaf]))
        home = place_within(mesh, leaves_beside(discrete, position), position);
      if (add_patch(discrete, position, home ? std::optional(home->leaf) : std::nullopt, amplitude,
                    *plan))
        continue;
      for (const std::size_t leaf : leaves_beside(discrete, position))
        plan->rough_leaves.insert(leaf);
      add_neighbours(mesh, home, plan->rough_leaves);
    }
    if (home)
      plan->spikes.push_back({position, *home, amplitude});
  }
  plan->n_rough = unsigned(mesh.communicator.sum(double(plan->rough_leaves.size())));
  return plan;
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template std::shared_ptr<const LoadPlan> plan_load(const Discretization<dim, Number> &,          \
                                                     const Load<dim, Number> &, bool);
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
