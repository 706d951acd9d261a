#include "drivers/point_patch.h"

#include "drivers/discretization.h"

#include <numeric>

namespace steklov::internal {
namespace {

// Distances from a source, in widths of the cell in question.
constexpr double patch_radius = 2;   ///< Beyond it, a point's field is smooth enough.
constexpr double least_rim = 0.15;   ///< A patch whose rim comes nearer is given up.
constexpr double rough_radius = 0.9; ///< Around a spike.

constexpr double same = 1e-9;    ///< For two planes or points, relative to a cell.
constexpr double outside = 1e-6; ///< A source on a wall may be typed this far beyond it.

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

/// The leaves within `radius` of a pole, or within `if_hanging` times that.
template <int dim, typename Number>
std::vector<std::size_t> leaves_within(const Discretization<dim, Number> &discrete,
                                       const ClosedForm &form, const double radius,
                                       const double if_hanging) {
  const LeafMesh<dim> &mesh = *discrete.mesh;
  std::vector<std::size_t> leaves;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const double width = discrete.widths[leaf];
    if (form.distance_to(geometry.center()) > (if_hanging * radius + 1.5) * width)
      continue;
    const auto &sides = mesh.topology[leaf].sides;
    const bool hangs = std::any_of(sides.begin(), sides.end(),
                                   [](const Side &side) { return !side.placement.is_whole(); });
    if (least_distance(geometry, cell_grid(dim, {-1., -0.5, 0., 0.5, 1.}), form) <
        (hangs ? if_hanging : 1) * radius * width)
      leaves.push_back(leaf);
  }
  return leaves;
}

/// Finds the leaves of a source's patch, and the source's images in walls and in periodic faces.
template <int dim, typename Number>
class PatchBuilder {
public:
  /// `free` has one pole.
  PatchBuilder(const Discretization<dim, Number> &discrete, ClosedForm free,
               const std::array<Complex, 2> &medium)
      : discrete(discrete), mesh(*discrete.mesh), medium(medium), form(std::move(free)) {
    find_leaves();
    add_periodic_images();
  }

  /// Does nothing if a pole would lie too near to the rim.
  bool add_to(LoadPlan &plan) {
    std::vector<FaceSet> rim = mesh.rim_of(leaves);
    add_images(rim);
    std::vector<LoadPlan::Patch> seams = take_seams(rim);
    LoadPlan::Patch patch{std::make_shared<ClosedForm>(form), {}, medium[0]};
    for (std::size_t k = 0; k < leaves.size(); ++k)
      patch.rim[leaves[k]] = rim[k];
    const auto cramped = [&](const LoadPlan::Patch &part) { return is_cramped(part); };
    if (mesh.communicator.any(cramped(patch) || std::any_of(seams.begin(), seams.end(), cramped)))
      return false;
    plan.patches.push_back(std::move(patch));
    std::move(seams.begin(), seams.end(), std::back_inserter(plan.seams));
    return true;
  }

private:
  void find_leaves() {
    leaves.clear();
    for (const std::size_t leaf : leaves_within(discrete, form, patch_radius, 2))
      if (discrete.media[leaf] == medium)
        leaves.push_back(leaf);
  }

  bool is_cramped(const LoadPlan::Patch &patch) const {
    for (const auto &[leaf, faces] : patch.rim)
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (faces.contains(face) && distance_to_face(mesh.geometry[leaf], face, *patch.form) <
                                        least_rim * discrete.widths[leaf])
          return true;
    return false;
  }

  bool is_at(const ClosedForm::Pole &pole, const Vec3 &x) const {
    return norm(pole.position - x) < same * form.length;
  }

  /// All ranks' periodic sides of some leaves.
  std::vector<Side> periodic_sides(const std::vector<std::size_t> &some) const {
    std::vector<Side> own;
    for (const std::size_t leaf : some)
      for (const Side &side : mesh.topology[leaf].sides)
        if (side.is_periodic)
          own.push_back(side);
    return mesh.communicator.all_gather(own);
  }

  /// A source by a periodic face is also just beyond the opposite one.
  void add_periodic_images() {
    if (periodic_sides(leaves).empty())
      return;
    std::vector<std::size_t> all(mesh.size());
    std::iota(all.begin(), all.end(), 0);
    std::vector<Vec3> tried{{}};
    for (const Side &side : periodic_sides(all)) {
      if (std::any_of(tried.begin(), tried.end(), [&](const Vec3 &shift) {
            return !(std::min(norm(shift - side.shift), norm(shift + side.shift)) >
                     same * form.length);
          }))
        continue;
      tried.push_back(side.shift);
      for (const ClosedForm::Pole &pole : std::vector(form.poles))
        for (const double sign : {-1., 1.})
          if (const ClosedForm::Pole image{pole.position + sign * side.shift,
                                           pole.strength * std::polar(1., sign * side.phase)};
              is_wanted(image))
            form.poles.push_back(image);
    }
    find_leaves();
  }

  /// Whether it is new, and near the domain but no second source within it.
  bool is_wanted(const ClosedForm::Pole &image) const {
    if (std::any_of(form.poles.begin(), form.poles.end(),
                    [&](const auto &pole) { return is_at(pole, image.position); }))
      return false;
    const auto near = leaves_within(discrete, ClosedForm{dim, 0, {image}}, patch_radius, 1);
    std::array<int, 3> flags{!near.empty()}; // And whether it is in a leaf; on a periodic face.
    for (const std::size_t leaf : near)
      if (const auto r = mesh.geometry[leaf].locate(image.position);
          r && std::all_of(r->begin(), r->end(), [](double s) { return std::abs(s) < 1 + same; })) {
        flags[1] = 1;
        for (unsigned face = 0; face < 2 * dim; ++face)
          flags[2] |= mesh.topology[leaf].sides[face].is_periodic &&
                      (face % 2 == 0 ? -1 : 1) * (*r)[face / 2] > 1 - same;
      }
    mesh.communicator.max(flags.data(), flags.size());
    return flags[0] && flags[1] == flags[2];
  }

  /// Takes those periodic faces from the rim that have the patch on both sides. There a pole on one
  /// side cancels its image on the other, so both are left out.
  std::vector<LoadPlan::Patch> take_seams(std::vector<FaceSet> &rim) const {
    std::map<std::uint64_t, std::pair<unsigned, Side>> faces; // What is covered; a shifted side.
    for (const Side &side : periodic_sides(leaves)) {
      auto &[covered, shifted] = faces[side.key];
      covered += side.placement.sixteenths();
      if (side.shift != Vec3{})
        shifted = side;
    }
    std::vector<LoadPlan::Patch> seams;
    for (std::size_t k = 0; k < leaves.size(); ++k)
      for (unsigned face = 0; face < 2 * dim; ++face) {
        const Side &side = mesh.topology[leaves[k]].sides[face];
        if (!side.is_periodic || faces[side.key].first < 32)
          continue;
        rim[k].erase(face);
        const auto rest = std::make_shared<ClosedForm>(form);
        rest->poles = unmatched(faces[side.key].second)[side.shift != Vec3{}];
        if (!rest->poles.empty())
          seams.push_back({rest, {{leaves[k], {face}}}, medium[0]});
      }
    return seams;
  }

  /// The poles that do not cancel across a periodic face, before its shift and after it.
  std::array<std::vector<ClosedForm::Pole>, 2> unmatched(const Side &shifted) const {
    std::vector<ClosedForm::Pole> before, after = form.poles;
    for (const ClosedForm::Pole &pole : form.poles) {
      const auto image = std::find_if(after.begin(), after.end(), [&](const auto &other) {
        return is_at(other, pole.position + shifted.shift) &&
               std::abs(other.strength - pole.strength * std::polar(1., shifted.phase)) <=
                   same * std::abs(pole.strength);
      });
      if (image == after.end())
        before.push_back(pole);
      else
        after.erase(image);
    }
    return {before, after};
  }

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

  /// In the nearest walls that are at right angles, and have the whole patch and all poles on one
  /// side.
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
      if (std::any_of(form.poles.begin(), form.poles.end(),
                      [&](const auto &pole) {
                        return wall.height(pole.position) > outside * form.length;
                      }) ||
          mesh.communicator.any(
              std::any_of(leaves.begin(), leaves.end(),
                          [&](const std::size_t leaf) { return reaches_beyond(leaf, wall); })))
        continue;
      mirrors.push_back(wall);
      for (const auto &[position, strength] : std::vector(form.poles))
        form.poles.push_back(
            {position - 2 * wall.height(position) * wall.normal, wall.sign * strength});
      for (std::size_t i = 0; i < own.size(); ++i)
        if (coincide(wall, own[i]) && wall.sign == own[i].sign)
          rim[places[i].first].erase(places[i].second);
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
  const std::array<Complex, 2> medium; ///< a and c.
  ClosedForm form;
  std::vector<std::size_t> leaves;
};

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
std::vector<std::size_t> leaves_beside(const Discretization<dim, Number> &discrete,
                                       const Vec3 &position) {
  return leaves_within(discrete, ClosedForm{dim, 0, {{position, 1}}}, rough_radius, 1);
}

template <int dim, typename Number>
bool add_patch(const Discretization<dim, Number> &discrete, const Vec3 &position,
               const std::optional<std::size_t> home, const Complex amplitude, LoadPlan &plan) {
  const Communicator &communicator = discrete.mesh->communicator;
  std::array<Complex, 3> medium{};
  if (home && discrete.media[*home])
    medium = {(*discrete.media[*home])[0], (*discrete.media[*home])[1], discrete.widths[*home]};
  communicator.sum(medium.data(), medium.size());
  if (medium[0] == 0.)
    return false;
  ClosedForm form{
      dim, std::sqrt(medium[1] / medium[0]), {{position, amplitude / medium[0]}}, medium[2].real()};
  if (form.kappa.real() == 0)
    form.kappa.imag(-std::abs(form.kappa));
  return PatchBuilder<dim, Number>(discrete, std::move(form), {medium[0], medium[1]}).add_to(plan);
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template std::vector<std::size_t> leaves_beside(const Discretization<dim, Number> &,             \
                                                  const Vec3 &);                                   \
  template bool add_patch(const Discretization<dim, Number> &, const Vec3 &,                       \
                          std::optional<std::size_t>, Complex, LoadPlan &);
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
