#include "geometry/simplex_cells.h"

#include "geometry/cell_chart.h"
#include "geometry/manifold_shapes.h"
#include "geometry/simplex_bender.h"

#include <deal.II/base/table.h>
#include <deal.II/fe/mapping.h>

#include <bitset>

namespace steklov::internal {
namespace {

template <int dim>
SimplexCorners vertices_of(const AnyCell<dim> &cell, const std::array<unsigned, 4> &order) {
  SimplexCorners corners{};
  for (unsigned c = 0; c <= dim; ++c)
    corners[c] = to_vec3(cell->vertex(order[c]));
  return corners;
}

template <typename Object>
bool has_vertex(const Object &object, const unsigned index) {
  for (const unsigned v : object->vertex_indices())
    if (object->vertex_index(v) == index)
      return true;
  return false;
}

/// Whether a face is `outer`, or a part of it.
template <typename Face>
bool descends(const Face &face, const Face &outer) {
  for (unsigned k = 0; k < outer->n_children(); ++k)
    if (descends<Face>(face, outer->child(k)))
      return true;
  return face == outer;
}

/// A face of a cell, with its corners in the order of the leaf's.
template <int dim>
struct SimplexFace {
  SimplexFace(const AnyCell<dim> &cell, const unsigned face) : cell(cell), face(face) {
    const std::array<unsigned, 4> order = leaf_corners<dim>(cell);
    for (unsigned c = 0, k = 0; c <= dim; ++c)
      if (has_vertex(cell->face(face), cell->vertex_index(order[c])))
        vertices[k++] = order[c];
  }

  std::uint64_t key() const {
    return std::uint64_t(cell->global_active_cell_index()) * 2 * dim + face;
  }
  Vec3 corner(const unsigned c) const { return to_vec3(cell->vertex(vertices[c])); }

  /// Whether these corners run round the face in the positive sense, as seen from outside.
  bool is_positive(const std::array<unsigned char, 3> &order) const {
    const Vec3 along = corner(order[1]) - corner(order[0]);
    const Vec3 normal =
        cross(along, dim == 2 ? Vec3{0, 0, 1} : corner(order[2]) - corner(order[0]));
    return dot(normal, corner(0) - to_vec3(cell->center())) > 0;
  }

  AnyCell<dim> cell;
  unsigned face;
  std::array<unsigned, 3> vertices{}; ///< By their numbers in the cell.
};

template <int dim>
std::optional<SimplexFace<dim>> periodic_partner(const SimplexFace<dim> &own) {
  const dealii::Triangulation<dim> &triangulation = own.cell->get_triangulation();
  if (!triangulation.get_periodic_face_map().empty() && triangulation.n_levels() > 1)
    fail("deal.II cannot refine periodic triangles or tetrahedra. Cut them with convert_mesh().");
  const auto *pair = periodic_pair_of<dim>(own.cell, own.face);
  if (!pair)
    return {};
  return SimplexFace<dim>({&triangulation, 0, pair->first.first->index()}, pair->first.second);
}

/// The partner's corner at each corner of a periodic face. deal.II's versions do not agree on how
/// to state that for a triangle, so it is read from the rigid motion between the two boundaries.
/// That keeps the lengths of the edges, and the distances to other faces. A shift wins a tie.
template <int dim>
std::array<unsigned char, 3> match_corners(const SimplexFace<dim> &own,
                                           const SimplexFace<dim> &partner) {
  constexpr std::size_t enough_marks = 8;
  const dealii::Triangulation<dim> &triangulation = own.cell->get_triangulation();
  const auto face_of = [&](const auto &side) {
    return AnyCell<dim>(&triangulation, 0, side.first->index())->face(side.second);
  };
  const auto id_of = [](const SimplexFace<dim> &side) {
    return side.cell->face(side.face)->boundary_id();
  };
  std::vector<std::pair<Vec3, Vec3>> marks;
  for (const auto &[from, to] : triangulation.get_periodic_face_map()) {
    if (face_of(from)->boundary_id() == id_of(own) && id_of(own) != id_of(partner))
      marks.emplace_back(to_vec3(face_of(from)->center()), to_vec3(face_of(to.first)->center()));
    if (marks.size() == enough_marks)
      break;
  }

  std::array<unsigned char, 3> order{0, 1, 2}, best = order;
  double least = HUGE_VAL;
  do {
    double misfit = 0;
    for (unsigned c = 0; c < dim; ++c) {
      const Vec3 x = own.corner(c), y = partner.corner(order[c]);
      const Vec3 edge = own.corner((c + 1) % dim) - x,
                 image = partner.corner(order[(c + 1) % dim]) - y;
      misfit += std::abs(norm(edge) - norm(image)) + 1e-4 * norm(edge - image);
      for (const auto &[mark, other] : marks)
        misfit += std::abs(norm(x - mark) - norm(y - other));
    }
    if (own.is_positive({0, 1, 2}) != partner.is_positive(order) && misfit < least)
      std::tie(least, best) = std::pair(misfit, order);
  } while (std::next_permutation(order.begin(), order.begin() + dim));
  return best;
}

} // namespace

template <int dim>
std::array<unsigned, 4> leaf_corners(const AnyCell<dim> &cell) {
  return corner_order(dim, vertices_of<dim>(cell, {0, 1, 2, 3}));
}

template <int dim>
dealii::Point<dim> to_unit_simplex(const std::array<unsigned, 4> &corners, const Vec3 &r) {
  const simplex::Weights weights = simplex::weights_of(simplex::from_cube(r, dim), dim);
  dealii::Point<dim> unit;
  for (unsigned c = 0; c <= dim; ++c)
    if (corners[c] > 0)
      unit[corners[c] - 1] = weights[c];
  return unit;
}

template <int dim>
Vec3 from_unit_simplex(const std::array<unsigned, 4> &corners, const dealii::Point<dim> &unit) {
  const simplex::Weights of_vertices = simplex::weights_of(2. * to_vec3(unit) - Vec3{1, 1, 1}, dim);
  simplex::Weights weights{};
  for (unsigned c = 0; c <= dim; ++c)
    weights[c] = of_vertices[corners[c]];
  return simplex::to_cube(simplex::from_weights(weights, dim), dim);
}

template <int dim>
unsigned cell_face(const AnyCell<dim> &cell, const unsigned leaf_face) {
  const unsigned lacking =
      cell->vertex_index(leaf_corners<dim>(cell)[simplex::opposite_corner(leaf_face)]);
  unsigned face = 0;
  while (has_vertex(cell->face(face), lacking))
    ++face;
  return face;
}

template <int dim>
Side find_simplex_side(const AnyCell<dim> &cell, const unsigned leaf_face,
                       const Settings<dim> &settings) {
  const SimplexFace<dim> own(cell, cell_face<dim>(cell, leaf_face));
  const auto face = cell->face(own.face);
  Side side;
  side.key = own.key();
  if (!face->at_boundary()) {
    const AnyCell<dim> neighbour = cell->neighbor(own.face);
    if (face->has_children() || neighbour->level() != cell->level())
      fail("The simplex centred at ", describe(to_vec3(cell->center()), dim),
           " has a hanging face. To refine a mesh locally, first cut it with convert_mesh().");
    for (AnyCell<dim> outer = cell; !settings.inner_boundaries.empty(); outer = outer->parent()) {
      for (const unsigned f : outer->face_indices())
        if (const auto found = settings.inner_boundaries.find(outer->face_index(f));
            found != settings.inner_boundaries.end() && descends(face, outer->face(f)))
          return {side.key, {}, true, found->second};
      if (outer->level() == 0)
        break;
    }
    unsigned other = 0;
    while (neighbour->face_index(other) != cell->face_index(own.face))
      ++other;
    side.key = std::min(side.key, SimplexFace<dim>(neighbour, other).key());
    return side;
  }

  side.boundary_id = face->boundary_id();
  const std::optional<SimplexFace<dim>> partner = periodic_partner(own);
  side.at_boundary = !partner;
  if (!partner)
    return side;
  const std::array<unsigned char, 3> corners = match_corners(own, *partner);
  std::vector<Vec3> points, partners;
  for (unsigned c = 0; c < dim; ++c) {
    points.push_back(physical_vertex<dim>(cell, own.vertices[c], settings));
    partners.push_back(
        physical_vertex<dim>(partner->cell, partner->vertices[corners[c]], settings));
  }
  const Vec3 shift = common_shift(points, partners);
  side.is_periodic = shift != Vec3{};
  if (partner->key() <= side.key)
    std::tie(side.key, side.placement.corners, side.shift) =
        std::tuple(partner->key(), corners, shift);
  return side;
}

template <int dim>
auto SimplexChart<dim>::pull_back(const Point &x) const -> Point {
  const std::optional<Vec3> s = shape->locate(to_vec3(x));
  if (!s)
    reject_motion(to_vec3(x), dim);
  return to_point<dim>(*s);
}

template <int dim>
auto SimplexChart<dim>::push_forward(const Point &s) const -> Point {
  return to_point<dim>(shape->point_and_jacobian(to_vec3(s)).first);
}

template <int dim>
dealii::DerivativeForm<1, dim, dim> SimplexChart<dim>::push_forward_gradient(const Point &s) const {
  const Mat3 jacobian = shape->point_and_jacobian(to_vec3(s)).second;
  dealii::DerivativeForm<1, dim, dim> result;
  for (unsigned m = 0; m < dim; ++m)
    result[m] = to_point<dim>(jacobian[m]);
  return result;
}

template <int dim>
Vec3 SimplexChart<dim>::place_of(const AnyCell<dim> &cell, const unsigned vertex) const {
  if (cell->level() == 0) {
    const Vec3 x = to_vec3(cell->vertex(vertex));
    const auto nearest =
        std::min_element(shape->corners.begin(), shape->corners.begin() + dim + 1,
                         [&](const Vec3 &a, const Vec3 &b) { return norm(a - x) < norm(b - x); });
    if (!(norm(*nearest - x) < most_motion * shape->longest_edge()))
      reject_motion(x, dim);
    simplex::Weights weights{};
    weights[nearest - shape->corners.begin()] = 1;
    return simplex::from_weights(weights, dim);
  }
  // A child's vertex is one of its parent's, or the middle of one of the parent's lines.
  const AnyCell<dim> parent = cell->parent();
  std::set<unsigned> ends{cell->vertex_index(vertex)};
  for (const unsigned l : parent->line_indices())
    if (const auto line = parent->line(l);
        line->child(0)->vertex_index(1) == cell->vertex_index(vertex))
      ends = {line->vertex_index(0), line->vertex_index(1)};
  Vec3 s{};
  for (const unsigned v : parent->vertex_indices())
    if (ends.count(parent->vertex_index(v)) > 0)
      s = s + 1. / double(ends.size()) * place_of(parent, v);
  return s;
}

template <int dim>
std::shared_ptr<const SimplexShape> SimplexChart<dim>::shape_of(const AnyCell<dim> &cell) const {
  const std::array<unsigned, 4> order = leaf_corners<dim>(cell);
  const SimplexCorners corners = vertices_of<dim>(cell, order);
  if (corners == shape->corners)
    return shape;
  SimplexCorners places{};
  for (unsigned c = 0; c <= dim; ++c)
    places[c] = place_of(cell, order[c]);
  const SimplexShape within(dim, places);
  const SimplexShape part = SimplexShape::fit(dim, shape->degree, [&](const TensorGrid &grid) {
    return shape->points(within.points(grid));
  });
  // The corners move onto the triangulation's vertices, so that neighbours agree on them.
  return std::make_shared<SimplexShape>(dim, corners, part.offsets);
}

template <int dim>
SimplexShapes<dim>::SimplexShapes(const dealii::Triangulation<dim> &triangulation) {
  if constexpr (dim == 3)
    for (const auto &face : triangulation.active_face_iterators())
      if (!is_flat<dim>(face) && typeid(face->get_manifold()) != typeid(SimplexChart<dim>))
        for (const unsigned l : face->line_indices())
          lent.emplace(face->line(l)->index(), &face->get_manifold());
}

template <int dim>
const dealii::Manifold<dim> *SimplexShapes<dim>::manifold_of(const AnyCell<dim> &cell,
                                                             const unsigned part) const {
  const std::array<unsigned, 4> order = leaf_corners<dim>(cell);
  const auto is_part = [&](const auto &object) {
    bool is_same = object->n_vertices() == std::bitset<4>(part).count();
    for (unsigned c = 0; c <= dim; ++c)
      is_same = is_same && (!(part >> c & 1U) || has_vertex(object, cell->vertex_index(order[c])));
    return is_same;
  };
  for (const unsigned l : cell->line_indices())
    if (const auto line = cell->line(l); is_part(line)) {
      const auto found = lent.find(line->index());
      return !is_flat<dim>(line)   ? &line->get_manifold()
             : found != lent.end() ? found->second
                                   : nullptr;
    }
  for (const auto &face : cell->face_iterators())
    if (is_part(face) && !is_flat<dim>(face))
      return &face->get_manifold();
  return nullptr;
}

template <int dim>
std::shared_ptr<const SimplexShape>
SimplexShapes<dim>::shape_of(const AnyCell<dim> &cell, const unsigned degree, double &miss) const {
  std::vector<std::pair<unsigned, const dealii::Manifold<dim> *>> curved;
  bool has_others = false;
  for (const unsigned part : SimplexBender::parts(dim))
    if (const dealii::Manifold<dim> *manifold = manifold_of(cell, part)) {
      curved.emplace_back(part, manifold);
      has_others = has_others || typeid(*manifold) != typeid(SimplexChart<dim>);
    }
  AnyCell<dim> coarse = cell;
  while (coarse->level() > 0)
    coarse = coarse->parent();
  if (!has_others && !is_flat<dim>(coarse))
    if (const auto *chart = dynamic_cast<const SimplexChart<dim> *>(&coarse->get_manifold()))
      return chart->shape_of(cell);

  SimplexBender::Cell bent{vertices_of<dim>(cell, leaf_corners<dim>(cell))};
  const double width = SimplexShape(dim, bent.corners).longest_edge();
  for (const auto &[part, manifold] : curved) {
    const SimplexBender &bender = SimplexBender::get(dim, degree);
    const std::vector<simplex::Weights> &all = bender.weights(part);
    std::vector<dealii::Point<dim>> ends, points(all.size());
    dealii::Table<2, double> weights(all.size(), std::bitset<4>(part).count());
    for (unsigned c = 0; c <= dim; ++c)
      if (part >> c & 1U) {
        for (unsigned i = 0; i < all.size(); ++i)
          weights(i, unsigned(ends.size())) = all[i][c];
        ends.push_back(to_point<dim>(bent.corners[c]));
      }
    manifold->get_new_points(ends, weights, points);
    std::vector<Vec3> targets(points.size());
    std::transform(points.begin(), points.end(), targets.begin(),
                   [](const auto &x) { return to_vec3(x); });
    if (const double left = bender.bend(bent, part, targets);
        !(left <= width * bender.usual_miss()))
      miss = std::max(miss, left);
  }
  return std::make_shared<SimplexShape>(dim, bent.corners, bent.offsets);
}

STEKLOV_FOR_DIMENSIONS(leaf_corners);
STEKLOV_FOR_DIMENSIONS(to_unit_simplex);
STEKLOV_FOR_DIMENSIONS(from_unit_simplex);
STEKLOV_FOR_DIMENSIONS(cell_face);
STEKLOV_FOR_DIMENSIONS(find_simplex_side);
STEKLOV_CLASS_FOR_DIMENSIONS(SimplexChart);
STEKLOV_CLASS_FOR_DIMENSIONS(SimplexShapes);

} // namespace steklov::internal
