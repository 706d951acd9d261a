#include "scattering/background.h"

#include "scattering/stratified_wave.h"

#include <iomanip>

namespace steklov::internal {
namespace {

constexpr double parallel = 1e-9; ///< The largest sine between two directions that are one.
constexpr double in_plane = 1e-6; ///< In widths of a cell.

bool are_parallel(const Vec3 &x, const Vec3 &y) {
  return norm(cross(x, y)) < in_plane;
}

/// The wave, plus `sign` times its mirror image in the plane through `place`.
auto with_image(std::function<ClosedForm::Jet(const Vec3 &, bool)> wave, const Vec3 &normal,
                const Vec3 &place, const double sign) {
  return [wave = std::move(wave), normal, place, sign](const Vec3 &x, const bool with_hessian) {
    const auto mirrored = [&](ClosedForm::Vector v) {
      const Complex along = normal[0] * v[0] + normal[1] * v[1] + normal[2] * v[2];
      for (unsigned m = 0; m < 3; ++m)
        v[m] -= 2 * normal[m] * along;
      return v;
    };
    ClosedForm::Jet jet = wave(x, with_hessian),
                    image = wave(x - 2 * dot(normal, x - place) * normal, with_hessian);
    jet.value += sign * image.value;
    for (ClosedForm::Vector *v : {&image.gradient, &image.flux})
      *v = mirrored(*v);
    for (unsigned m = 0; m < 3 && with_hessian; ++m)
      image.hessian[m] = mirrored(image.hessian[m]);
    for (unsigned m = 0; m < 3; ++m) {
      jet.gradient[m] += sign * image.gradient[m];
      jet.flux[m] += sign * image.flux[m];
      const auto &rows = image.hessian;
      for (unsigned n = 0; n < 3 && with_hessian; ++n)
        jet.hessian[m][n] += sign * mirrored({rows[0][m], rows[1][m], rows[2][m]})[n];
    }
    return jet;
  };
}

} // namespace

Background::Background(const LeafMesh &mesh, const char *use, const std::optional<Vec3> &incident)
    : mesh(mesh), use(use) {
  const Surroundings &surroundings = mesh.surroundings;
  if (surroundings.deviation > slight_mismatch)
    find_strata();
  if (strata.empty()) {
    if (surroundings.deviation > largest_mismatch &&
        surroundings.wavenumber.real() > std::abs(surroundings.wavenumber.imag()))
      refuse_medium(surroundings);
    strata = {{-HUGE_VAL, HUGE_VAL, surroundings.diffusion, surroundings.wavenumber}};
  }

  std::vector<Wall> walls;
  mesh.communicator.together([&] {
    for (const auto &[leaf, face] : sides_into_layer(mesh)) {
      if (mesh.topology[leaf].sides[face].is_periodic)
        continue;
      const Wall wall = wall_at(leaf, face);
      if (incident && !wall.is_soft && wall.alpha == 0. && dot(wall.normal, normal) == 0 &&
          std::abs(dot(wall.normal, *incident)) < parallel * norm(*incident))
        continue;
      for (const Vec3 &x : mesh.geometry[leaf].point_list(face_grid(mesh.dim, face, {-1., 1.})))
        if (std::abs(wall.height(x)) > in_plane * mesh.geometry[leaf].width())
          refuse(wall, "is not flat");
      walls.push_back(wall);
    }
  });
  walls = mesh.communicator.all_gather(walls);
  for (const Wall &wall : walls)
    if (wall.alpha != 0. && normal == Vec3{})
      normal = wall.normal;
  for (const Wall &wall : walls)
    add_wall(wall);
  mesh.for_leaves([&](const std::size_t leaf) { check_layer(leaf); });
}

void Background::refuse(const Wall &wall, const char *cause) const {
  fail(use, " needs open space around the domain. The boundary ", wall.id,
       " runs into the matched layer near ", describe(wall.place, mesh.dim), ", and ", cause,
       ". Only flat walls at right angles may do so, or a Neumann wall along an incident wave.");
}

Background::Wall Background::wall_at(const std::size_t leaf, const unsigned face) const {
  const LeafGeometry &geometry = mesh.geometry[leaf];
  Vec3 outward = geometry.face_normal(face);
  for (double &part : outward)
    part = std::abs(part) < parallel ? 0 : part;
  const unsigned id = mesh.topology[leaf].sides[face].boundary_id;
  const auto alpha = mesh.surroundings.alphas.find(id);
  const bool is_soft = alpha == mesh.surroundings.alphas.end();
  return {outward, geometry.face_center(face), id, is_soft, is_soft ? 0 : alpha->second};
}

// The strata lie along the one axis on which cells with different media do not overlap.
void Background::find_strata() {
  struct Cell {
    Vec3 lower, upper;
    Complex diffusion, wavenumber;
  };
  std::vector<Cell> cells;
  bool is_rough = false;
  for (const auto &[leaf, a, k, deviation] : mesh.surroundings.media) {
    Cell &cell = cells.emplace_back(Cell{{}, {}, a, k});
    const Coordinates x = mesh.geometry[leaf].points(cell_grid(mesh.dim, {-1., 0., 1.}));
    for (unsigned m = 0; m < mesh.dim; ++m) {
      const auto [low, high] = std::minmax_element(x[m].begin(), x[m].end());
      std::tie(cell.lower[m], cell.upper[m]) = std::pair(*low, *high);
    }
    is_rough = is_rough || deviation > slight_mismatch;
  }
  if (mesh.communicator.any(is_rough))
    return;
  cells = mesh.communicator.all_gather(cells);
  for (unsigned axis = 0; axis < mesh.dim && strata.empty(); ++axis) {
    std::sort(cells.begin(), cells.end(),
              [&](const Cell &x, const Cell &y) { return x.lower[axis] < y.lower[axis]; });
    bool is_stratified = mesh.radial != axis;
    for (const auto &[lower, upper, a, k] : cells) {
      Stratum *last = strata.empty() ? nullptr : &strata.back();
      if (last && std::abs(a / last->diffusion - 1.) + std::abs(k / last->wavenumber - 1.) <
                      slight_mismatch) {
        last->top = std::max(last->top, upper[axis]);
        continue;
      }
      const double gap = last ? lower[axis] - last->top : 0;
      is_stratified = is_stratified && gap > -in_plane * (upper[axis] - lower[axis]);
      if (last)
        last->top += gap / 2;
      strata.push_back({last ? last->top : -HUGE_VAL, upper[axis], a, k});
    }
    strata.back().top = HUGE_VAL;
    if (is_stratified)
      normal[axis] = 1;
    else
      strata.clear();
  }
}

void Background::add_wall(const Wall &wall) {
  if (!is_finite(wall.alpha))
    refuse(wall, "is a port, or has a Robin coefficient that is not constant");
  if (mesh.radial && wall.normal[*mesh.radial] != 0)
    refuse(wall, "is not flat once it is revolved");
  std::vector<Wall> known = mirrors;
  for (const std::optional<Wall> &end : ends)
    if (end)
      known.push_back(*end);
  for (const Wall &other : known) {
    if (dot(wall.normal, other.normal) > 0 && are_parallel(wall.normal, other.normal) &&
        std::abs(other.height(wall.place)) <= in_plane * norm(wall.place - other.place)) {
      if (wall.is_soft != other.is_soft || wall.alpha != other.alpha)
        refuse(wall, "has another condition than the rest of its plane");
      return;
    }
    if (std::abs(dot(wall.normal, other.normal)) > in_plane)
      refuse(wall, "is not at right angles to another one that does");
  }
  if (normal != Vec3{} && are_parallel(wall.normal, normal))
    ends[dot(wall.normal, normal) > 0 ? 1 : 0] = wall;
  else if (wall.alpha != 0. || std::abs(dot(wall.normal, normal)) > in_plane)
    refuse(wall, "cuts across the strata at a slant, or with a Robin condition");
  else
    mirrors.push_back(wall);
}

// The walls and the strata must go on through the layer, and its stretch must leave them in place.
void Background::check_layer(const std::size_t leaf) const {
  if (!mesh.in_layer[leaf])
    return;
  const LeafGeometry &geometry = mesh.geometry[leaf];
  const Vec3 inside = geometry.point({});
  const Stretch::Vector shift = shifts_at(mesh.layers, geometry, {inside})[0];
  if (!is_uniform() && shifts_along(normal, shift) && mesh.periodic_ids.empty() &&
      (dot(normal, {shift[0].imag(), shift[1].imag(), shift[2].imag()}) > 0
           ? dot(normal, inside) < strata.back().bottom
           : dot(normal, inside) > strata[0].top))
    fail(use,
         " needs strata that end within the region that the matched layer surrounds. The "
         "cell centred at ",
         describe(inside, mesh.dim), " lies in one that does not.");

  std::vector<Wall> walls = mirrors;
  for (const std::optional<Wall> &end : ends)
    if (end)
      walls.push_back(*end);
  for (const Wall &wall : walls) {
    if (wall.height(inside) > 0)
      refuse(wall, "has a part of the layer behind it");
    for (const unsigned face : mesh.faces().list()) {
      if (!mesh.topology[leaf].sides[face].at_boundary)
        continue;
      const Wall own = wall_at(leaf, face);
      if (std::abs(wall.height(own.place)) > in_plane * geometry.width())
        continue;
      if (own.is_soft != wall.is_soft || own.alpha != wall.alpha)
        refuse(wall, "changes its condition there");
      if (shifts_along(wall.normal, shifts_at(mesh.layers, geometry, {own.place})[0]))
        refuse(wall, "does not cross it at right angles");
    }
  }
}

std::vector<Complex> Background::outer_wavenumbers() const {
  std::vector<Complex> all;
  for (const unsigned end : {0, 1})
    if (!ends[end])
      all.push_back((end == 0 ? strata[0] : strata.back()).wavenumber);
  return all;
}

std::optional<Background::Wave> Background::wave(const Vec3 &direction,
                                                 const std::optional<double> wavenumber) const {
  const Vec3 unit = 1 / norm(direction) * direction;
  const double upward = dot(unit, normal);
  const bool rises = std::abs(upward) < parallel ? ends[1].has_value() : upward > 0;
  const auto leaves = [&](const Wall &wall) { return dot(unit, wall.normal) < -parallel; };
  if (ends[rises ? 0 : 1] || std::any_of(mirrors.begin(), mirrors.end(), leaves))
    return {};

  const double sense = rises ? 1 : -1;
  StratifiedWave plane;
  plane.forward = sense * normal;
  for (std::size_t k = 0; k < strata.size(); ++k) {
    const Stratum &own = strata[rises ? k : strata.size() - 1 - k];
    plane.strata.push_back({sense * (rises ? own.top : own.bottom), own.diffusion,
                            is_uniform() && wavenumber ? *wavenumber : own.wavenumber});
  }
  if (const std::optional<Wall> &floor = ends[rises ? 1 : 0]) {
    plane.strata.back().end = dot(plane.forward, floor->place);
    plane.alpha = floor->is_soft ? std::nullopt : std::optional(floor->alpha);
  }
  plane.radial = mesh.radial;
  plane.azimuthal_order = mesh.azimuthal_order;
  plane.solve(unit);

  Wave result{plane, plane.strata[0].diffusion, plane.strata[0].wavenumber};
  for (const Wall &wall : mirrors)
    result.at = with_image(result.at, wall.normal, wall.place, wall.is_soft ? -1 : 1);
  return result;
}

std::map<std::size_t, FaceSet> find_layer_border(const LeafMesh &mesh, const char *use) {
  std::vector<std::uint64_t> keys;
  for (std::size_t leaf = 0; leaf < mesh.in_layer.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? mesh.faces() : FaceSet()).list())
      keys.push_back(mesh.topology[leaf].sides[face].key);
  keys = mesh.communicator.all_gather(keys);
  if (keys.empty())
    fail(use, " needs a matched layer around the domain.");
  std::sort(keys.begin(), keys.end());
  std::map<std::size_t, FaceSet> border;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? FaceSet() : mesh.faces()).list())
      if (std::binary_search(keys.begin(), keys.end(), mesh.topology[leaf].sides[face].key))
        border[leaf].insert(face);
  return border;
}

std::vector<std::pair<std::size_t, unsigned>> sides_into_layer(const LeafMesh &mesh) {
  constexpr double typed_gap = 2e-4; // In widths of a cell: how far a typed box may miss it.
  std::vector<std::pair<std::size_t, unsigned>> sides;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? FaceSet() : mesh.faces()).list()) {
      const LeafGeometry &geometry = mesh.geometry[leaf];
      if (const Side &side = mesh.topology[leaf].sides[face];
          (!side.at_boundary && !side.is_periodic) || side.boundary_id == axis_id)
        continue;
      std::vector<Vec3> corners = geometry.point_list(face_grid(mesh.dim, face, {-1., 1.}));
      corners.resize(mesh.has_simplices ? mesh.dim : corners.size());
      const auto touches = [&](const Vec3 &x) {
        return std::any_of(mesh.layers.begin(), mesh.layers.end(), [&](const Layer &layer) {
          return layer.depth(x) * layer.thickness > -typed_gap * geometry.width();
        });
      };
      if (std::count_if(corners.begin(), corners.end(), touches) + 1 >= long(mesh.dim))
        sides.emplace_back(leaf, face);
    }
  return sides;
}

double check_wavenumber(const Complex own, const double wavenumber) {
  const double mismatch = std::abs(own / wavenumber - 1.);
  if (!(mismatch < largest_mismatch) || !(wavenumber > 0))
    fail("An incident wave or a far field needs the wavenumber of the medium in the matched layer. "
         "It is given as ",
         wavenumber, ", but that medium",
         own.real() <= std::abs(own.imag()) ? " carries no wave. For Helmholtz, c is -k^2."
         : std::abs(own.imag()) > largest_mismatch / 2 * own.real()
             ? " absorbs, so its wavenumber is not real."
             : concat(" has ", own.real(), ". Mend the medium or the wavenumber."));
  return mismatch;
}

void refuse_medium(const Surroundings &surroundings) {
  fail("An incident wave or a far field needs one uniform medium in all of the matched layer, or "
       "uniform strata along one axis, with a scalar a and no b. The cell centred at ",
       surroundings.place, " strays from that by ", std::setprecision(2), surroundings.deviation,
       '.');
}

} // namespace steklov::internal
