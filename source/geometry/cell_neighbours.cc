#include "geometry/cell_neighbours.h"

#include "base/compatibility.h"

#include <deal.II/fe/mapping.h>

namespace steklov::internal {
namespace {

/// `partner` gives, for the index of each vertex of the face, that of the neighbour's vertex.
template <int dim, typename Partner>
Across<dim> match(const AnyCell<dim> &cell, const unsigned face, const AnyCell<dim> &neighbour,
                  const unsigned neighbour_face, const Partner &partner) {
  constexpr unsigned n_corners = 1U << (dim - 1);
  std::array<unsigned, 4> image{};
  for (unsigned c = 0; c < n_corners; ++c) {
    const unsigned vertex = partner(cell->vertex_index(face_corner(face, c)));
    while (neighbour->vertex_index(face_corner(neighbour_face, image[c])) != vertex)
      if (++image[c] == n_corners)
        fail("The mesh is corrupt: the cell centred at ", describe(to_vec3(cell->center()), dim),
             " does not share a face's vertices with its neighbour.");
  }
  Placement placement;
  placement.swapped = (image[0] ^ image[1]) == 2;
  for (unsigned t = 0; t + 1 < dim; ++t)
    if (image[0] >> (placement.swapped ? 1 - t : t) & 1)
      std::swap(placement.from[t], placement.to[t]);
  return {neighbour, neighbour_face, placement};
}

/// The coarse cell beyond a coarse cell's face, be that an inner or a periodic one.
template <int dim>
std::optional<Across<dim>> across_coarse_face(const AnyCell<dim> &cell, const unsigned face) {
  const dealii::Triangulation<dim> &triangulation = cell->get_triangulation();
  if (!cell->at_boundary(face)) {
    AnyCell<dim> neighbour = cell->neighbor(face);
    while (neighbour->level() > 0)
      neighbour = neighbour->parent();
    unsigned other = 0;
    while (other + 1 < 2 * dim && neighbour->face_index(other) != cell->face_index(face))
      ++other;
    return match<dim>(cell, face, neighbour, other, [](const unsigned v) { return v; });
  }
  const auto *pair = periodic_pair_of<dim>(cell, face);
  if (!pair)
    return {};
  const AnyCell<dim> neighbour(&triangulation, 0, pair->first.first->index());
  const unsigned other = pair->first.second;
  return match<dim>(cell, face, neighbour, other, [&](const unsigned vertex) {
    unsigned i = 0;
    while (cell->face(face)->vertex_index(i) != vertex)
      ++i;
    return neighbour->face(other)->vertex_index(periodic_partner_vertex<dim>(i, pair->second));
  });
}

/// The child in the upper half along each axis of `upper` that is cut.
template <int dim>
AnyCell<dim> child_at(const AnyCell<dim> &cell, const unsigned upper) {
  const unsigned cuts = cuts_of<dim>(cell);
  for (unsigned i = 0;; ++i)
    if (place_in_parent<dim>(cell->child(i)) == (upper & cuts))
      return cell->child(i);
}

/// Along each of a face's coordinates, the halves that lead down to a cell: the last one first.
using PathToCell = std::array<std::vector<bool>, 2>;

/// Follows `path` down the cells beyond a face. Returns nothing if they are refined further.
template <int dim>
std::optional<Across<dim>> descend(const AnyCell<dim> &cell, Across<dim> across, PathToCell path,
                                   const bool is_finer = false) {
  Placement &placement = across.placement;
  if (across.cell->has_children()) {
    unsigned upper = (across.face % 2) << across.face / 2, both = 0;
    for (unsigned t = 0; t + 1 < dim; ++t) {
      const unsigned axis = 1U << tangent_axis(across.face, placement.swapped ? 1 - t : t);
      if ((cuts_of<dim>(across.cell) & axis) == 0)
        continue;
      if (path[t].empty()) {
        both |= axis;
        continue;
      }
      upper |= path[t].back() == (placement.to[t] > 0) ? axis : 0;
      path[t].pop_back();
    }
    const AnyCell<dim> parent = across.cell;
    for (unsigned half = both; half != 0 && !(path[0].empty() && path[1].empty());
         half = (half - 1) & both)
      descend<dim>(cell, {child_at<dim>(parent, upper | half), across.face, placement}, path, true);
    across.cell = child_at<dim>(parent, upper);
    return descend<dim>(cell, across, std::move(path), is_finer || both != 0);
  }

  if (is_finer && path[0].empty() && path[1].empty())
    return {};
  if (across.cell->is_artificial() && !cell->is_locally_owned())
    return {}; // Beyond the ghosts.
  if (is_finer || path[0].size() > 1 || path[1].size() > 1 || across.cell->is_artificial())
    fail("The cell centred at ", describe(to_vec3(cell->center()), dim),
         " is out of step with its periodic neighbour. Call add_periodicity before refining, and "
         "refine both sides alike.");
  for (unsigned t = 0; t + 1 < dim; ++t)
    if (!path[t].empty())
      (path[t].back() ? placement.from : placement.to)[t] = 0;
  return across;
}

/// The shift in the physical domain that takes a periodic face's partner to it, if one does.
template <int dim>
Vec3 shift_to(AnyCell<dim> cell, const unsigned face, const Settings<dim> &settings) {
  while (cell->level() > 0)
    cell = cell->parent();
  const Across<dim> other = *across_coarse_face<dim>(cell, face);
  const auto place = [&](const AnyCell<dim> &owner, const unsigned f, const unsigned c) {
    return physical_vertex<dim>(owner, face_corner(f, c), settings);
  };
  std::vector<Vec3> points, partners;
  for (unsigned c = 0; c < 1U << (dim - 1); ++c) {
    unsigned partner = 0;
    for (unsigned t = 0; t + 1 < dim; ++t)
      partner |= unsigned(((c >> t & 1U) != 0) == (other.placement.to[t] > 0))
                 << (other.placement.swapped ? 1 - t : t);
    points.push_back(place(cell, face, c));
    partners.push_back(place(other.cell, other.face, partner));
  }
  return common_shift(points, partners);
}

/// The id that Settings::inner_boundaries gives a face, or a coarser face that holds it.
template <int dim>
std::optional<unsigned> inner_boundary(AnyCell<dim> cell, const unsigned face,
                                       const std::map<unsigned, unsigned> &ids) {
  for (; !ids.empty(); cell = cell->parent()) {
    if (const auto found = ids.find(cell->face_index(face)); found != ids.end())
      return found->second;
    if (cell->level() == 0 || in_parent<dim>(cell, face / 2, face % 2) != face % 2)
      break;
  }
  return {};
}

} // namespace

template <int dim>
unsigned place_in_parent(const AnyCell<dim> &cell) {
  // deal.II's order of the children depends on the cuts, but each has one of its parent's corners.
  const AnyCell<dim> parent = cell->parent();
  unsigned corner = 0;
  while (cell->vertex_index(corner) != parent->vertex_index(corner))
    ++corner;
  return corner & cuts_of<dim>(parent);
}

// Descendants keep their ancestors' axes. So the way up to the cell in which the face is an inner
// one, or to the coarse mesh, is also the way down on the other side.
template <int dim>
Neighbour<dim> find_neighbour(const AnyCell<dim> &cell, const unsigned face) {
  PathToCell path;
  AnyCell<dim> ancestor = cell;
  for (const unsigned normal = 1U << face / 2; ancestor->level() > 0;) {
    const unsigned place = place_in_parent<dim>(ancestor);
    ancestor = ancestor->parent();
    const unsigned cuts = cuts_of<dim>(ancestor);
    if ((cuts & normal) != 0 && ((place & normal) != 0) == (face % 2 == 0))
      return {false, descend<dim>(cell, {child_at<dim>(ancestor, place ^ normal), face ^ 1U, {}},
                                  std::move(path))};
    for (unsigned t = 0; t + 1 < dim; ++t)
      if (cuts >> tangent_axis(face, t) & 1U)
        path[t].push_back(place >> tangent_axis(face, t) & 1U);
  }
  const auto across = across_coarse_face<dim>(ancestor, face);
  return {!across, across ? descend<dim>(cell, *across, std::move(path)) : std::nullopt};
}

template <int dim>
Vec3 physical_vertex(const AnyCell<dim> &cell, const unsigned vertex,
                     const Settings<dim> &settings) {
  const dealii::Point<dim> x =
      settings.mapping ? settings.mapping->get_vertices(cell)[vertex] : cell->vertex(vertex);
  return to_vec3(settings.map ? settings.map(x) : x);
}

template <int dim>
Side find_side(const AnyCell<dim> &cell, const unsigned face, const Settings<dim> &settings) {
  const auto key = [](const AnyCell<dim> &owner, const unsigned f) {
    return std::uint64_t(owner->global_active_cell_index()) * 2 * dim + f;
  };
  const auto [is_missing, across] = find_neighbour<dim>(cell, face);
  Side side;
  side.key = key(cell, face);
  side.at_boundary = is_missing;
  side.is_periodic = !is_missing && cell->at_boundary(face);
  if (cell->at_boundary(face))
    side.boundary_id = cell->face(face)->boundary_id();
  else if (const auto id = inner_boundary<dim>(cell, face, settings.inner_boundaries))
    return {side.key, {}, true, *id};
  if (across && (!across->placement.is_whole() || key(across->cell, across->face) < side.key)) {
    side.key = key(across->cell, across->face);
    side.placement = across->placement;
  }
  if (side.is_periodic) {
    const Vec3 shift = shift_to<dim>(cell, face, settings);
    side.is_periodic = shift != Vec3{};
    side.shift = side.key == key(cell, face) ? Vec3{} : shift;
  }
  return side;
}

STEKLOV_FOR_DIMENSIONS(place_in_parent);
STEKLOV_FOR_DIMENSIONS(find_neighbour);
STEKLOV_FOR_DIMENSIONS(physical_vertex);
STEKLOV_FOR_DIMENSIONS(find_side);

} // namespace steklov::internal
