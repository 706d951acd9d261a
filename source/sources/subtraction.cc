#include "sources/subtraction.h"

#include "sources/local_medium.h"

#include <numeric>

namespace steklov::internal {
namespace {

// Distances from a source, in widths of the cell in question.
constexpr double subtracted_radius = 2;  ///< Beyond it, a point's field is smooth enough.
constexpr double remainder_radius = 0.7; ///< The same where each leaf costs a remainder.
constexpr double least_border = 0.15;    ///< A subtraction whose border comes nearer is given up.
constexpr double rough_radius = 0.9;     ///< A spread source makes the leaves within it rough.

/// Nearer to a source than `least_border`, `a` may jump by this share. More would leave a remainder
/// that is as singular as the source.
constexpr double harmless_jump = 0.02;

constexpr double coincident = 1e-9;  ///< For two planes or points, relative to a cell.
constexpr double beyond_wall = 1e-6; ///< A source on a wall may be typed this far beyond it.

double least_distance(const LeafGeometry &geometry, const TensorGrid &grid,
                      const ClosedForm &form) {
  double least = HUGE_VAL;
  for (const Vec3 &x : geometry.point_list(grid))
    least = std::min(least, form.distance_to(x));
  return least;
}

/// A flat Dirichlet or Neumann wall. A mirror image of the source, times `sign`, meets its
/// condition exactly.
struct MirrorWall {
  double height(const Vec3 &x) const { return dot(normal, x - point); }

  ClosedForm::Pole image_of(const ClosedForm::Pole &pole) const {
    ClosedForm::Pole image{pole.position - 2 * height(pole.position) * normal, sign * pole.strength,
                           pole.trend};
    for (unsigned e = 0; e < 9; ++e)
      image.trend[e / 3] -= 2 * normal[e / 3] * normal[e % 3] * pole.trend[e % 3];
    return image;
  }

  Vec3 normal, point;
  double sign, distance;
};

/// The leaves within `radius` widths of a pole. For a leaf with a hanging face the radius is
/// `if_hanging` times as large.
template <typename Number>
std::vector<std::size_t> leaves_within(const DiscreteProblem<Number> &problem,
                                       const ClosedForm &form, const double radius,
                                       const double if_hanging) {
  const LeafMesh &mesh = *problem.mesh;
  std::vector<std::size_t> leaves;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const double width = problem.widths[leaf];
    if (form.distance_to(geometry.center()) > (if_hanging * radius + 1.5) * width)
      continue;
    const auto &sides = mesh.topology[leaf].sides;
    const bool hangs = std::any_of(sides.begin(), sides.end(),
                                   [](const Side &side) { return !side.placement.is_whole(); });
    if (least_distance(geometry, cell_grid(mesh.dim, {-1., -0.5, 0., 0.5, 1.}), form) <
        (hangs ? if_hanging : 1) * radius * width)
      leaves.push_back(leaf);
  }
  return leaves;
}

/// Finds the leaves on which a source's field is subtracted, and its images in walls and in
/// periodic faces.
template <typename Number>
class SubtractionBuilder {
public:
  /// `free` is the source's field in free space, which has one pole. With `any_medium` it is also
  /// subtracted in leaves whose medium is not the given one.
  SubtractionBuilder(const DiscreteProblem<Number> &problem, ClosedForm free,
                     const UniformMedium &medium, const bool any_medium)
      : problem(problem), mesh(*problem.mesh), dim(mesh.dim), medium(medium),
        any_medium(any_medium), form(std::move(free)) {
    find_leaves();
    add_periodic_images();
  }

  /// Returns false, and leaves the plan as it is, if a pole would lie too near to the border.
  bool add_to(LoadPlan &plan) {
    std::vector<FaceSet> border = mesh.border_of(leaves);
    for (std::size_t k = 0; k < leaves.size(); ++k) // Nothing flows through the axis.
      for (const unsigned face : (border[k] & problem.open[leaves[k]]).list())
        if (mesh.topology[leaves[k]].sides[face].boundary_id == axis_id)
          border[k].erase(face);
    add_images(border);
    std::vector<Subtraction> jumps = take_periodic_faces(border);
    const std::vector<Subtraction> parts = split(border);
    const auto cramped = [&](const Subtraction &part) { return is_cramped(part); };
    const auto jumps_nearby = [&](const std::size_t leaf) { return has_jump(leaf); };
    if (mesh.communicator.any(std::any_of(parts.begin(), parts.end(), cramped) ||
                              std::any_of(jumps.begin(), jumps.end(), cramped) ||
                              std::any_of(leaves.begin(), leaves.end(), jumps_nearby)))
      return false;
    plan.subtractions.insert(plan.subtractions.end(), parts.begin(), parts.end());
    std::move(jumps.begin(), jumps.end(), std::back_inserter(plan.periodic_jumps));
    return true;
  }

private:
  /// Whether the form solves a leaf's equation. That of a ring around an axis does so nowhere.
  bool is_exact(const std::size_t leaf) const {
    return problem.media[leaf] == medium && (!mesh.radial || form.dim == 3);
  }

  void find_leaves() {
    leaves.clear();
    for (const std::size_t leaf :
         leaves_within(problem, form, any_medium ? remainder_radius : subtracted_radius, 2))
      if (any_medium ? !mesh.in_layer[leaf] || enters_layer() : is_exact(leaf))
        leaves.push_back(leaf);
  }

  /// Whether the form can be stretched. A far field could not be integrated through a pole on the
  /// layer's face.
  bool enters_layer() const {
    constexpr double on_face = 1e-3;
    return mesh.layers.size() == 1 && !mesh.layers[0].radius && !mesh.layers[0].shear &&
           !mesh.radial && mesh.periodic_ids.empty() &&
           mesh.layers[0].depth(form.poles[0].position) * mesh.layers[0].thickness <
               -on_face * form.length;
  }

  /// One subtraction outside any layer, and one for each way in which a layer stretches the form.
  std::vector<Subtraction> split(const std::vector<FaceSet> &border) const {
    std::map<std::array<bool, 3>, Subtraction> parts{
        {{}, {std::make_shared<ClosedForm>(form), {}}}};
    for (std::size_t k = 0; k < leaves.size(); ++k) {
      const std::size_t leaf = leaves[k];
      const auto beyond = mesh.in_layer[leaf] ? axes_beyond(mesh.layers[0], mesh.geometry[leaf])
                                              : std::array<bool, 3>{};
      Subtraction &part = parts[beyond];
      if (!part.form) {
        const auto stretched = std::make_shared<ClosedForm>(form);
        stretched->stretch = [layer = mesh.layers[0], beyond](const Vec3 &x) {
          return stretch_point(layer, beyond, x);
        };
        part.form = stretched;
      }
      part.border[leaf] = border[k];
      if (!is_exact(leaf))
        part.other_media.push_back(leaf);
    }
    std::vector<Subtraction> all;
    for (auto &entry : parts)
      all.push_back(std::move(entry.second));
    return all;
  }

  /// Whether a leaf comes near to a pole, and has another `a` there than its slope explains.
  bool has_jump(const std::size_t leaf) const {
    if (mesh.in_layer[leaf] || problem.media[leaf] == medium)
      return false;
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const Vec3 nearest = nearest_to_poles(geometry, form);
    const double distance = form.distance_to(geometry.point(nearest)) / problem.widths[leaf];
    if (distance > least_border)
      return false;
    const Leaf<Number> &op = problem.op(leaf);
    double least = HUGE_VAL, most = 0;
    for (const unsigned node : op.reference->inner_nodes) {
      least = std::min(least, std::abs(op.second[0][0][node]));
      most = std::max(most, std::abs(op.second[0][0][node]));
    }
    const auto near = medium_at(problem, leaf, nearest);
    return !near ||
           std::abs(near->a / medium.a - 1.) > harmless_jump + 2 * distance * (most / least - 1);
  }

  bool is_cramped(const Subtraction &subtraction) const {
    for (const auto &[leaf, faces] : subtraction.border)
      for (const unsigned face : faces.list())
        if (distance_to_face(mesh.geometry[leaf], face, *subtraction.form) <
            least_border * problem.widths[leaf])
          return true;
    return false;
  }

  bool is_at(const ClosedForm::Pole &pole, const Vec3 &x) const {
    return norm(pole.position - x) < coincident * form.length;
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
                     coincident * form.length);
          }))
        continue;
      tried.push_back(side.shift);
      for (const ClosedForm::Pole &pole : std::vector(form.poles))
        for (const double sign : {-1., 1.})
          if (const ClosedForm::Pole image{pole.position + sign * side.shift,
                                           pole.strength * std::polar(1., sign * side.phase),
                                           pole.trend};
              is_wanted(image))
            form.poles.push_back(image);
    }
    find_leaves();
  }

  /// An image is wanted if it is new and near the domain. It must not lie within the domain, where
  /// it would be a second source, unless it lies on a periodic face.
  bool is_wanted(const ClosedForm::Pole &image) const {
    if (std::any_of(form.poles.begin(), form.poles.end(),
                    [&](const auto &pole) { return is_at(pole, image.position); }))
      return false;
    const auto near = leaves_within(problem, ClosedForm{dim, 0, {image}}, subtracted_radius, 1);
    std::array<int, 3> flags{!near.empty()}; // It is near a leaf; in one; on a periodic face.
    for (const std::size_t leaf : near)
      if (const auto r = mesh.geometry[leaf].locate(image.position);
          r && std::all_of(r->begin(), r->end(),
                           [](double s) { return std::abs(s) < 1 + coincident; })) {
        flags[1] = 1;
        for (unsigned face = 0; face < 2 * dim; ++face)
          flags[2] |= mesh.topology[leaf].sides[face].is_periodic &&
                      (face % 2 == 0 ? -1 : 1) * (*r)[face / 2] > 1 - coincident;
      }
    mesh.communicator.max(flags.data(), flags.size());
    return flags[0] && flags[1] == flags[2];
  }

  /// Takes out of the border those periodic faces that have subtracted leaves on both sides. A pole
  /// on one side cancels its image on the other, so only the poles without an image leave a jump.
  /// Returns those jumps.
  std::vector<Subtraction> take_periodic_faces(std::vector<FaceSet> &border) const {
    std::map<std::uint64_t, std::pair<unsigned, Side>> faces; // By key: sixteenths, a shifted side.
    for (const Side &side : periodic_sides(leaves)) {
      auto &[covered, shifted] = faces[side.key];
      covered += side.placement.sixteenths();
      if (side.shift != Vec3{})
        shifted = side;
    }
    std::vector<Subtraction> jumps;
    for (std::size_t k = 0; k < leaves.size(); ++k)
      for (unsigned face = 0; face < 2 * dim; ++face) {
        const Side &side = mesh.topology[leaves[k]].sides[face];
        if (!side.is_periodic || faces[side.key].first < 32)
          continue;
        border[k].erase(face);
        const auto rest = std::make_shared<ClosedForm>(form);
        rest->poles = unmatched(faces[side.key].second)[side.shift != Vec3{}];
        if (!rest->poles.empty())
          jumps.push_back({rest, {{leaves[k], {face}}}});
      }
    return jumps;
  }

  /// The poles that do not cancel across a periodic face, before its shift and after it.
  std::array<std::vector<ClosedForm::Pole>, 2> unmatched(const Side &shifted) const {
    std::vector<ClosedForm::Pole> before, after = form.poles;
    for (const ClosedForm::Pole &pole : form.poles) {
      const auto image = std::find_if(after.begin(), after.end(), [&](const auto &other) {
        return is_at(other, pole.position + shifted.shift) &&
               std::abs(other.strength - pole.strength * std::polar(1., shifted.phase)) <=
                   coincident * std::abs(pole.strength) &&
               other.trend == pole.trend;
      });
      if (image == after.end())
        before.push_back(pole);
      else
        after.erase(image);
    }
    return {before, after};
  }

  std::optional<MirrorWall> wall_at(const std::size_t leaf, const unsigned face) const {
    const Side &side = mesh.topology[leaf].sides[face];
    if (!side.at_boundary || problem.robin_ids.count(side.boundary_id) ||
        (side.boundary_id == axis_id && mesh.azimuthal_order == 0))
      return {};
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const auto points = geometry.point_list(face_grid(dim, face, {-1., -0.3, 0.6, 1.}));
    const MirrorWall wall{geometry.face_normal(face), points[0],
                          problem.flux_ids.count(side.boundary_id) ? 1. : -1.,
                          distance_to_face(geometry, face, form)};
    for (unsigned a = 0; a < dim && mesh.in_layer[leaf]; ++a) // A stretch would move the image.
      if (axes_beyond(mesh.layers[0], geometry)[a] && std::abs(wall.normal[a]) > coincident)
        return {};
    if (mesh.radial && form.dim == 3 && std::abs(wall.normal[*mesh.radial]) > coincident)
      return {};
    const auto is_off = [&](const auto &x) {
      return std::abs(wall.height(x)) > coincident * form.length;
    };
    return std::any_of(points.begin(), points.end(), is_off) ? std::nullopt : std::optional(wall);
  }

  /// Mirrors the poles in the nearest walls that are at right angles to each other, and that have
  /// all leaves and all poles on one side. The form then meets the condition of those walls, so
  /// their faces are taken out of the border.
  void add_images(std::vector<FaceSet> &border) {
    std::vector<MirrorWall> own, mirrors;
    std::vector<std::pair<std::size_t, unsigned>> places;
    for (std::size_t k = 0; k < leaves.size(); ++k)
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const auto wall = wall_at(leaves[k], face)) {
          own.push_back(*wall);
          places.emplace_back(k, face);
        }
    std::vector<MirrorWall> all = mesh.communicator.all_gather(own), tried;
    std::stable_sort(all.begin(), all.end(),
                     [](auto &a, auto &b) { return a.distance < b.distance; });
    const auto coincide = [&](const MirrorWall &a, const MirrorWall &b) {
      return norm(a.normal - b.normal) < coincident &&
             std::abs(a.height(b.point)) < 10 * coincident * form.length;
    };
    for (const MirrorWall &wall : all) {
      if (std::any_of(tried.begin(), tried.end(),
                      [&](auto &other) { return coincide(wall, other); }) ||
          std::any_of(mirrors.begin(), mirrors.end(), [&](auto &other) {
            return std::abs(dot(wall.normal, other.normal)) > coincident;
          }))
        continue;
      tried.push_back(wall);
      if (std::any_of(form.poles.begin(), form.poles.end(),
                      [&](const auto &pole) {
                        return wall.height(pole.position) > beyond_wall * form.length;
                      }) ||
          mesh.communicator.any(
              std::any_of(leaves.begin(), leaves.end(),
                          [&](const std::size_t leaf) { return reaches_beyond(leaf, wall); })))
        continue;
      mirrors.push_back(wall);
      for (const ClosedForm::Pole &pole : std::vector(form.poles))
        form.poles.push_back(wall.image_of(pole));
      for (std::size_t i = 0; i < own.size(); ++i)
        if (coincide(wall, own[i]) && wall.sign == own[i].sign)
          border[places[i].first].erase(places[i].second);
    }
  }

  bool reaches_beyond(const std::size_t leaf, const MirrorWall &wall) const {
    const auto points = mesh.geometry[leaf].point_list(cell_grid(dim, {-1., 0., 1.}));
    return std::any_of(points.begin(), points.end(), [&](const auto &x) {
      return wall.height(x) > 10 * coincident * form.length;
    });
  }

  const DiscreteProblem<Number> &problem;
  const LeafMesh &mesh;
  const unsigned dim;
  const UniformMedium medium;
  const bool any_medium;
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

template <typename Number>
std::vector<std::size_t> leaves_beside(const DiscreteProblem<Number> &problem,
                                       const Vec3 &position) {
  return leaves_within(problem, ClosedForm{problem.mesh->dim, 0, {{position, 1}}}, rough_radius, 1);
}

template <typename Number>
bool subtract_source(const DiscreteProblem<Number> &problem, const Vec3 &position,
                     const std::optional<Location> &home, const Complex amplitude, LoadPlan &plan) {
  const LeafMesh &mesh = *problem.mesh;
  // The chebyshev family has no weak form, which a remainder needs.
  const bool takes_remainder = mesh.family == NodeFamily::legendre;
  std::array<Complex, 4> at_source{}; // Its a, its c, its leaf's width, and 1 if that is uniform.
  if (home && (takes_remainder || problem.media[home->leaf]))
    if (const auto medium = medium_at(problem, home->leaf, home->reference))
      at_source = {medium->a, medium->c, problem.widths[home->leaf],
                   double(problem.media[home->leaf].has_value())};
  mesh.communicator.sum(at_source.data(), at_source.size());
  const auto [a, c, width, is_uniform] = at_source;
  if (a == 0.)
    return false;
  ClosedForm form{mesh.dim, std::sqrt(c / a), {{position, amplitude / a}}, width.real()};
  form.diffusion = a;
  ClosedForm::Vector &trend = form.poles[0].trend;
  if (home)
    trend = trend_at(problem, home->leaf, home->reference);
  mesh.communicator.sum(trend.data(), trend.size());
  if (form.kappa.real() == 0)
    form.kappa.imag(-std::abs(form.kappa));
  const bool is_ring = mesh.radial && position[*mesh.radial] > beyond_wall * form.length;
  if (is_ring) { // It acts as a line source in a medium whose a grows with the girth.
    form.poles[0].strength /= 2 * M_PI * position[*mesh.radial];
    trend[*mesh.radial] -= 0.5 / position[*mesh.radial];
  } else if (mesh.radial) {
    if (mesh.azimuthal_order != 0)
      fail("The point source at ", describe(position, mesh.dim),
           " lies on the axis, where only the azimuthal order 0 has a field.");
    form.dim = 3;
    form.poles[0].position[*mesh.radial] = 0;
    trend[*mesh.radial] = 0;
  }
  return (is_uniform != 0. && !is_ring &&
          SubtractionBuilder<Number>(problem, form, {a, c}, false).add_to(plan)) ||
         (takes_remainder && SubtractionBuilder<Number>(problem, form, {a, c}, true).add_to(plan));
}

STEKLOV_FOR_NUMBERS(leaves_beside);
STEKLOV_FOR_NUMBERS(subtract_source);

} // namespace steklov::internal
