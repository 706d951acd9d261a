#include "base/compatibility.h"
#include "mesh/listing/check_mesh.h"
#include "support/points.h"
#include "support/text.h"

#include <steklov/mesh.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/rtree.h>

namespace steklov::internal {
namespace {

/// Matching vertices agree to this share of the smallest cell. A file holds only six digits of the
/// mesh's whole extent, so the tolerance grows with the extent, up to the share `roughest`.
constexpr double agreement = 1e-6, roughest = 1e-3;

/// The rigid motion x -> to + rotation (x - from).
struct Motion {
  Vec3 turn(const Vec3 &x) const {
    return {dot(rotation[0], x), dot(rotation[1], x), dot(rotation[2], x)};
  }
  Vec3 operator()(const Vec3 &x) const { return to + turn(x - from); }

  /// Ranks motions by their angle, and half turns by how far they shift along their axis.
  double size() const {
    const Vec3 shift = to - from;
    const double angle = 3 - rotation[0][0] - rotation[1][1] - rotation[2][2];
    return angle + (angle > 3.99 ? 0.01 * norm(shift + turn(shift)) / (norm(shift) + 1e-300) : 0);
  }

  Vec3 from, to;
  Mat3 rotation{Vec3{1, 0, 0}, Vec3{0, 1, 0}, Vec3{0, 0, 1}};
};

template <int dim>
struct Boundary {
  Boundary(dealii::Triangulation<dim> &triangulation, const MeshGroup &group) {
    for (const auto &cell : triangulation.cell_iterators_on_level(0))
      for (const unsigned f : cell->face_indices())
        if (cell->at_boundary(f) && group.ids.count(cell->face(f)->boundary_id()) != 0) {
          faces.emplace_back(cell, f);
          for (const unsigned v : cell->face(f)->vertex_indices())
            vertices[cell->face(f)->vertex_index(v)] = &cell->face(f)->vertex(v);
        }
    if (faces.empty())
      fail("the boundary has no face with the id ", group.label(), '.');
    for (const auto &vertex : vertices)
      points.push_back(to_vec3(*vertex.second));
    for (const Vec3 &x : points)
      centre = centre + 1. / double(points.size()) * (x - points[0]);
    centre = centre + points[0];
  }

  /// The outward normal of face i, which is not normalized.
  Vec3 normal(const std::size_t i) const {
    const auto face = faces[i].first->face(faces[i].second);
    const auto x = [&](const unsigned v) { return to_vec3(face->vertex(v)); };
    const Vec3 across = dim == 2 ? cross(x(1) - x(0), {0, 0, 1})
                                 : cross(x(face->n_vertices() - 1) - x(0), x(2) - x(1));
    return dot(across, to_vec3(face->center() - faces[i].first->center())) > 0 ? across
                                                                               : -1. * across;
  }

  std::vector<std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned>> faces;
  std::map<unsigned, dealii::Point<dim> *> vertices;
  std::vector<Vec3> points;
  Vec3 centre{};
};

/// Orthonormal rows: along `x`, and then towards `y`.
Mat3 frame_of(const Vec3 &x, const Vec3 &y) {
  const Vec3 first = 1 / norm(x) * x, third = 1 / norm(cross(first, y)) * cross(first, y);
  return {first, cross(third, first), third};
}

/// The motions that may take one boundary to the other, the smallest first. Such a motion takes
/// centre to centre, and two far vertices to two with the same distances.
template <int dim>
std::vector<Motion> list_motions(const Boundary<dim> &first, const Boundary<dim> &second,
                                 const double tolerance) {
  const auto farthest = [&](const auto &distance) {
    return *std::max_element(first.points.begin(), first.points.end(), [&](auto &x, auto &y) {
      return distance(x - first.centre) < distance(y - first.centre);
    }) - first.centre;
  };
  const Vec3 a = farthest([](const Vec3 &x) { return norm(x); });
  const Vec3 b =
      dim == 2 ? Vec3{0, 0, 1} : farthest([&](const Vec3 &x) { return norm(cross(a, x)); });
  const auto alike = [&](const Vec3 &x, const Vec3 &y) {
    return std::abs(norm(x) - norm(y)) <= 4 * tolerance;
  };

  std::vector<Motion> motions{{first.centre, second.centre}};
  for (const Vec3 &x : second.points)
    for (std::size_t i = 0;
         i < (dim == 2 ? 1 : second.points.size()) && alike(a, x - second.centre); ++i) {
      const Vec3 image_a = x - second.centre,
                 image_b = dim == 2 ? b : second.points[i] - second.centre;
      if (!alike(b, image_b) || !alike(a - b, image_a - image_b))
        continue;
      const Mat3 from = frame_of(a, b), to = frame_of(image_a, image_b);
      Motion motion{first.centre, second.centre};
      for (unsigned m = 0; m < 3; ++m)
        motion.rotation[m] = to[0][m] * from[0] + to[1][m] * from[1] + to[2][m] * from[2];
      if (is_finite(motion.size()))
        motions.push_back(motion);
    }
  std::stable_sort(motions.begin() + 1, motions.end(),
                   [](auto &x, auto &y) { return x.size() < y.size(); });
  return motions;
}

template <int dim>
class Matcher {
public:
  using Pair =
      dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>;

  Matcher(const Boundary<dim> &first, const Boundary<dim> &second, const double tolerance)
      : first(first), second(second), tolerance(tolerance) {
    std::vector<std::pair<dealii::Point<3>, std::size_t>> vertices;
    for (const auto &[index, x] : second.vertices)
      vertices.emplace_back(to_point<3>(to_vec3(*x)), index);
    tree = dealii::pack_rtree(vertices);
    for (std::size_t i = 0; i < second.faces.size(); ++i)
      faces[key_of(corners_of(second, i))] = i;
  }

  /// If the motion fits, moves the second boundary to fit it exactly, and gives the faces' pairs.
  std::vector<Pair> match(const Motion &motion) const {
    std::map<long, long> images;
    for (const auto &[index, x] : first.vertices) {
      const dealii::Point<3> image = to_point<3>(motion(to_vec3(*x)));
      const auto nearest = *tree.qbegin(boost::geometry::index::nearest(image, 1));
      if (!(nearest.first.distance(image) <= tolerance))
        return {};
      images[index] = long(nearest.second);
    }
    std::vector<Pair> pairs;
    for (std::size_t i = 0; i < first.faces.size(); ++i) {
      std::vector<long> corners = corners_of(first, i);
      for (long &corner : corners)
        corner = images.at(corner);
      const auto found = faces.find(key_of(corners));
      if (found == faces.end() ||
          dot(motion.turn(first.normal(i)), second.normal(found->second)) > 0)
        return {};
      Pair &pair = pairs.emplace_back();
      std::tie(pair.cell[0], pair.face_idx[0]) = first.faces[i];
      std::tie(pair.cell[1], pair.face_idx[1]) = second.faces[found->second];
      const std::vector<long> theirs = corners_of(second, found->second);
      for (const unsigned orientation : periodic_orientations<dim>()) {
        pair.orientation = orientation;
        // The solver matches the corners of a simplex's face by itself.
        if (pair.cell[0]->reference_cell().is_simplex()
                ? orientation == 1
                : theirs[periodic_partner_vertex<dim>(0, pair.orientation)] == corners[0] &&
                      theirs[periodic_partner_vertex<dim>(1, pair.orientation)] == corners[1])
          break;
      }
    }
    auto x = first.points.begin();
    for (const auto &image : images)
      *second.vertices.at(image.second) = to_point<dim>(motion(*x++));
    return pairs;
  }

private:
  static std::vector<long> corners_of(const Boundary<dim> &boundary, const std::size_t i) {
    std::vector<long> corners;
    const auto face = boundary.faces[i].first->face(boundary.faces[i].second);
    for (const unsigned v : face->vertex_indices())
      corners.push_back(face->vertex_index(v));
    return corners;
  }

  const Boundary<dim> &first, &second;
  double tolerance;
  dealii::RTree<std::pair<dealii::Point<3>, std::size_t>> tree; ///< The second's vertices.
  ByNodes<std::size_t> faces;
};

// GridTools::collect_periodic_faces must be told the motion, asks for an absolute 1e-10, and takes
// quadratic time.
template <int dim>
void join_periodic_faces(dealii::Triangulation<dim> &triangulation, const MeshGroup &first_group,
                         const MeshGroup &second_group, const std::optional<unsigned> direction) {
  const Boundary<dim> first(triangulation, first_group), second(triangulation, second_group);
  double smallest = HUGE_VAL, extent = 0;
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    smallest = std::min(smallest, cell->diameter());
  for (const dealii::Point<dim> &x : triangulation.get_vertices())
    extent = std::max(extent, x.norm());
  const double tolerance =
      direction ? agreement * smallest
                : std::clamp(10 * agreement * extent, agreement * smallest, roughest * smallest);

  std::vector<Motion> motions(1);
  if (direction) {
    const auto lowest = [&](const std::vector<Vec3> &points) {
      return std::min_element(points.begin(), points.end(),
                              [&](auto &x, auto &y) { return x[*direction] < y[*direction]; })
          ->at(*direction);
    };
    motions[0].to[*direction] = lowest(second.points) - lowest(first.points);
  } else
    motions = list_motions(first, second, tolerance);

  const Matcher<dim> matcher(first, second, tolerance);
  if (first.faces.size() == second.faces.size() && first.points.size() == second.points.size())
    for (const Motion &motion : motions)
      if (const auto pairs = matcher.match(motion); !pairs.empty())
        return triangulation.add_periodicity(pairs);
  fail("the faces of the boundaries ", first_group.label(), " and ", second_group.label(),
       " do not match by a shift ",
       direction ? concat("in the direction ", *direction, " (", "xyz"[*direction], ").")
                 : "or a rotation. In Gmsh, declare them Periodic.");
}

} // namespace
} // namespace steklov::internal

namespace steklov {

template <int dim>
void make_periodic(dealii::Triangulation<dim> &triangulation, const MeshGroup &first,
                   const MeshGroup &second, const std::optional<unsigned> direction) {
  using namespace internal;
  if (triangulation.n_levels() != 1 ||
      std::find_first_of(first.ids.begin(), first.ids.end(), second.ids.begin(),
                         second.ids.end()) != first.ids.end())
    fail("Periodicity needs an unrefined mesh, and two different boundary ids.");
  if (direction && *direction >= dim)
    fail("The direction of a periodic shift must be below ", dim, ", but is ", *direction, '.');
  with_context("The mesh cannot be made periodic: ",
               [&] { join_periodic_faces(triangulation, first, second, direction); });
}

template void make_periodic(dealii::Triangulation<2> &, const MeshGroup &, const MeshGroup &,
                            std::optional<unsigned>);
template void make_periodic(dealii::Triangulation<3> &, const MeshGroup &, const MeshGroup &,
                            std::optional<unsigned>);

} // namespace steklov
