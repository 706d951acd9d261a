#include "drivers/discretization.h"
#include "solution/far_field.h"
#include "solution/probes.h"

#include <iomanip>

namespace steklov::internal {
namespace {

// Distances from a source, in widths of the cell in question.
constexpr double patch_radius = 2;   ///< Beyond it, a point's field is smooth enough.
constexpr double least_rim = 0.15;   ///< A patch whose rim comes nearer is given up.
constexpr double rough_radius = 0.9; ///< Around a spike.

constexpr double same = 1e-9; ///< For two planes, relative to a cell.

double least_distance(const LeafGeometry &geometry, const TensorGrid &grid,
                      const ClosedForm &form) {
  const Coordinates x = geometry.points(grid);
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < x[0].size(); ++i)
    least =
        std::min(least, form.distance_to({x[0][i], x[1][i], geometry.dim() == 3 ? x[2][i] : 0}));
  return least;
}

/// A flat Dirichlet or Neumann wall, which an image of the source serves exactly.
struct Wall {
  double height(const Vec3 &x) const { return dot(normal, x - point); }

  Vec3 normal, point;
  double sign, distance;
};

template <int dim, typename Number>
class PointPlanner {
public:
  PointPlanner(const Discretization<dim, Number> &discrete, const Vec3 &position)
      : discrete(discrete), mesh(*discrete.mesh), form{dim, 0, {{position, 1}}} {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      const LeafGeometry &geometry = mesh.geometry[leaf];
      const Vec3 offset = geometry.center() - position;
      if (dot(offset, offset) > std::pow((2 * patch_radius + 1.5) * discrete.widths[leaf], 2))
        continue;
      const auto &sides = mesh.topology[leaf].sides;
      const bool hangs = std::any_of(sides.begin(), sides.end(),
                                     [](const Side &side) { return !side.placement.is_whole(); });
      const double distance =
          least_distance(geometry, cell_grid(dim, {-1., -0.5, 0., 0.5, 1.}), form) /
          discrete.widths[leaf];
      if (distance < rough_radius)
        near.push_back(leaf);
      if (distance < (hangs ? 2 : 1) * patch_radius)
        leaves.push_back(leaf);
    }
  }

  /// Nothing unless the medium is uniform around the source. `home` is its leaf, on one rank.
  std::optional<LoadPlan::Patch> find_patch(const std::optional<std::size_t> home,
                                            const Complex amplitude) {
    const Communicator &communicator = mesh.communicator;
    std::array<Complex, 3> medium{};
    if (home && discrete.media[*home])
      medium = {(*discrete.media[*home])[0], (*discrete.media[*home])[1], discrete.widths[*home]};
    communicator.sum(medium.data(), medium.size());
    if (medium[0] == 0.)
      return {};
    leaves.erase(std::remove_if(leaves.begin(), leaves.end(),
                                [&](const std::size_t leaf) {
                                  return discrete.media[leaf] != Medium({medium[0], medium[1]});
                                }),
                 leaves.end());
    form.kappa = std::sqrt(medium[1] / medium[0]);
    if (form.kappa.real() == 0)
      form.kappa.imag(-std::abs(form.kappa));
    form.length = medium[2].real();
    form.poles[0].strength = amplitude / medium[0];

    std::vector<FaceSet> rim = mesh.rim_of(leaves);
    add_images(rim);
    LoadPlan::Patch patch{std::make_shared<ClosedForm>(form), {}};
    bool is_cramped = false;
    for (std::size_t k = 0; k < leaves.size(); ++k) {
      patch.rim[leaves[k]] = rim[k];
      for (unsigned face = 0; face < 2 * dim; ++face)
        is_cramped = is_cramped || (rim[k] >> face & 1U &&
                                    distance_to_face(mesh.geometry[leaves[k]], face, form) <
                                        least_rim * discrete.widths[leaves[k]]);
    }
    return communicator.any(is_cramped) ? std::nullopt : std::optional(patch);
  }

  std::vector<std::size_t> near;

private:
  std::optional<Wall> wall_at(const std::size_t leaf, const unsigned face) const {
    const Side &side = mesh.topology[leaf].sides[face];
    if (!side.at_boundary || discrete.robin_ids.count(side.boundary_id))
      return {};
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const Vec3 normal = geometry.metrics(face_grid(dim, face, {0.}))[0].area_normal(face);
    const auto points = points_of<dim>(geometry, face_grid(dim, face, {-1., -0.3, 0.6, 1.}));
    const Wall wall{1 / norm(normal) * normal, to_vec3(points[0]),
                    discrete.flux_ids.count(side.boundary_id) ? 1. : -1.,
                    distance_to_face(geometry, face, form)};
    const auto is_off = [&](const auto &x) {
      return std::abs(wall.height(to_vec3(x))) > same * form.length;
    };
    return std::any_of(points.begin(), points.end(), is_off) ? std::nullopt : std::optional(wall);
  }

  /// In the nearest walls that are at right angles, and have the whole patch on one side.
  void add_images(std::vector<FaceSet> &rim) {
    std::vector<Wall> own, mirrors;
    std::vector<std::pair<std::size_t, unsigned>> places;
    for (std::size_t k = 0; k < leaves.size(); ++k)
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const auto wall = wall_at(leaves[k], face)) {
          own.push_back(*wall);
          places.emplace_back(k, face);
        }
    std::vector<Wall> all = mesh.communicator.all_gather(own), tried;
    std::stable_sort(all.begin(), all.end(),
                     [](auto &a, auto &b) { return a.distance < b.distance; });
    const auto coincide = [&](const Wall &a, const Wall &b) {
      return norm(a.normal - b.normal) < same &&
             std::abs(a.height(b.point)) < 10 * same * form.length;
    };
    for (const Wall &wall : all) {
      if (std::any_of(tried.begin(), tried.end(),
                      [&](auto &other) { return coincide(wall, other); }) ||
          std::any_of(mirrors.begin(), mirrors.end(),
                      [&](auto &other) { return std::abs(dot(wall.normal, other.normal)) > same; }))
        continue;
      tried.push_back(wall);
      if (mesh.communicator.any(
              std::any_of(leaves.begin(), leaves.end(),
                          [&](const std::size_t leaf) { return reaches_beyond(leaf, wall); })))
        continue;
      mirrors.push_back(wall);
      for (const auto &[position, strength] : std::vector(form.poles))
        form.poles.push_back(
            {position - 2 * wall.height(position) * wall.normal, wall.sign * strength});
      for (std::size_t i = 0; i < own.size(); ++i)
        if (coincide(wall, own[i]) && wall.sign == own[i].sign)
          rim[places[i].first] &= ~(1U << places[i].second);
    }
  }

  bool reaches_beyond(const std::size_t leaf, const Wall &wall) const {
    const auto points = points_of<dim>(mesh.geometry[leaf], cell_grid(dim, {-1., 0., 1.}));
    return std::any_of(points.begin(), points.end(), [&](const auto &x) {
      return wall.height(to_vec3(x)) > 10 * same * form.length;
    });
  }

  const Discretization<dim, Number> &discrete;
  const LeafMesh<dim> &mesh;
  ClosedForm form;
  std::vector<std::size_t> leaves;
};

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
    if ((rim & ~(3U << face / 2 * 2)) == 0)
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
      find_layer_rim(mesh, "An incident wave")};
  double mismatch = 0;
  mesh.communicator.together([&] {
    for (const auto &[leaf, faces] : patch.rim) {
      const LeafOperator<Number> &op = *(*discrete.operators)[leaf];
      for (const unsigned face : op.reference->faces_in(faces))
        mismatch =
            std::max(mismatch, check_wavenumber(mesh.geometry[leaf], op, face, wave.wavenumber));
      check_sides(discrete, leaf, faces, vector);
    }
  });
  if ((mismatch = mesh.communicator.max(mismatch)) > 1e-6)
    discrete.warn_once(concat(
        "Next to the matched layer, the medium's wavenumber differs from the incident wave's by ",
        std::setprecision(2), mismatch,
        " of it. That limits the accuracy, unseen by the estimate."));
  return patch;
}

} // namespace

double distance_to_face(const LeafGeometry &geometry, const unsigned face, const ClosedForm &form) {
  if (form.poles.empty())
    return HUGE_VAL;
  return least_distance(
      geometry,
      face_grid(geometry.dim(), face, {-1, -0.8, -0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6, 0.8, 1}),
      form);
}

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
  for (const auto &[position, amplitude] : load.points) {
    if (!is_finite(amplitude))
      fail("The amplitude of the point source at ", describe(to_vec3(position), dim),
           " is not finite.");
    positions.push_back(position);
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
    if (subtracts) {
      PointPlanner<dim, Number> planner(discrete, position);
      if (mesh.communicator.any(home && mesh.in_layer[home->leaf]))
        home = place_within(mesh, planner.near, position);
      if (auto patch = planner.find_patch(home ? std::optional(home->leaf) : std::nullopt,
                                          load.points[i].amplitude)) {
        plan->patches.push_back(std::move(*patch));
        continue;
      }
      plan->rough_leaves.insert(planner.near.begin(), planner.near.end());
      add_neighbours(mesh, home, plan->rough_leaves);
    }
    if (home)
      plan->spikes.push_back({position, *home, load.points[i].amplitude});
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
