#include "geometry/cell_neighbours.h"

#include "base/compatibility.h"

namespace steklov::internal {
namespace {

/// A face of a cell as a neighbour of the same size sees it.
template <int dim>
struct Across {
  AnyCell<dim> cell;
  unsigned face = 0;
  Placement placement;
};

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

/// The neighbour across a periodic face: of the cell's level or, if there is none, the active one
/// above it. It is found from the coarse mesh, because descendants keep their ancestors' axes.
template <int dim>
std::optional<Across<dim>> across_periodic_face(const AnyCell<dim> &cell, const unsigned face) {
  if (cell->level() == 0) {
    const auto &pairs = cell->get_triangulation().get_periodic_face_map();
    const auto pair = pairs.find({cell, face});
    if (pair == pairs.end())
      return {};
    const auto &other = pair->second.first;
    return match<dim>(cell, face, other.first, other.second, [&](const unsigned vertex) {
      unsigned i = 0;
      while (cell->face(face)->vertex_index(i) != vertex)
        ++i;
      return other.first->face(other.second)
          ->vertex_index(periodic_partner_vertex<dim>(i, pair->second.second));
    });
  }

  auto across = across_periodic_face<dim>(cell->parent(), face);
  if (across && across->cell->has_children()) {
    const Placement &placement = across->placement;
    unsigned corner = 0;
    for (unsigned t = 0; t + 1 < dim; ++t) {
      const bool upper = place_in_parent<dim>(cell) >> tangent_axis(face, t) & 1;
      if (upper == (placement.to[t] > 0))
        corner |= 1U << (placement.swapped ? 1 - t : t);
    }
    across->cell = across->cell->child(face_corner(across->face, corner));
  }
  return across;
}

template <int dim>
Across<dim> across_inner_face(const AnyCell<dim> &cell, const unsigned face) {
  const AnyCell<dim> neighbour = cell->neighbor(face);
  const AnyCell<dim> peer = neighbour->level() < cell->level() ? cell->parent() : cell;
  unsigned neighbour_face = 0;
  while (neighbour_face + 1 < 2 * dim &&
         neighbour->face_index(neighbour_face) != peer->face_index(face))
    ++neighbour_face;
  return match<dim>(peer, face, neighbour, neighbour_face, [](const unsigned v) { return v; });
}

} // namespace

template <int dim>
Side find_side(const AnyCell<dim> &cell, const unsigned face) {
  const auto key = [](const AnyCell<dim> &owner, const unsigned f) {
    return std::uint64_t(owner->global_active_cell_index()) * 2 * dim + f;
  };
  Side side;
  side.key = key(cell, face);
  std::optional<Across<dim>> across;
  if (cell->at_boundary(face)) {
    side.boundary_id = cell->face(face)->boundary_id();
    across = across_periodic_face<dim>(cell, face);
  } else
    across = across_inner_face<dim>(cell, face);
  side.at_boundary = !across;
  if (!across || across->cell->has_children())
    return side;

  const int n_levels = cell->level() - across->cell->level();
  if (n_levels > 1 || across->cell->is_artificial())
    fail("The cell centred at ", describe(to_vec3(cell->center()), dim),
         " is out of step with its periodic neighbour. Call add_periodicity before refining.");
  if (n_levels == 1 || key(across->cell, across->face) < side.key) {
    side.key = key(across->cell, across->face);
    side.placement = across->placement;
  }
  if (n_levels == 1)
    for (unsigned t = 0; t + 1 < dim; ++t) {
      const bool upper = place_in_parent<dim>(cell) >> tangent_axis(face, t) & 1;
      (upper ? side.placement.from : side.placement.to)[t] = 0;
    }
  return side;
}

template Side find_side<2>(const AnyCell<2> &, unsigned);
template Side find_side<3>(const AnyCell<3> &, unsigned);

} // namespace steklov::internal
