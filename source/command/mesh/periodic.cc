#include "command/mesh/mesh.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/rtree.h>

namespace steklov::command {
namespace {

template <int dim>
std::set<dealii::Point<dim> *> vertices_on(dealii::Triangulation<dim> &triangulation,
                                           const unsigned id) {
  std::set<dealii::Point<dim> *> vertices;
  for (const auto &face : triangulation.active_face_iterators())
    if (face->at_boundary() && face->boundary_id() == id)
      for (const unsigned v : face->vertex_indices())
        vertices.insert(&face->vertex(v));
  return vertices;
}

/// Makes the second boundary an exact shift of the first, or returns false if it is not nearly
/// one. deal.II asks for 1e-10 across the direction, whatever the mesh's size, and nothing along
/// it.
template <int dim>
bool snap(dealii::Triangulation<dim> &triangulation, const PeriodicPair &pair) {
  std::vector<dealii::Point<dim>> first;
  for (const dealii::Point<dim> *x : vertices_on(triangulation, pair.first))
    first.push_back(*x);
  const auto second = vertices_on(triangulation, pair.second);
  if (first.size() != second.size())
    return false;

  const auto lower = [&](const dealii::Point<dim> &x, const dealii::Point<dim> &y) {
    return x[pair.direction] < y[pair.direction];
  };
  const auto *lowest = *std::min_element(second.begin(), second.end(),
                                         [&](auto *x, auto *y) { return lower(*x, *y); });
  dealii::Tensor<1, dim> shift;
  shift[pair.direction] =
      (*lowest - *std::min_element(first.begin(), first.end(), lower))[pair.direction];

  const double tolerance = typed_digits * dealii::GridTools::minimal_cell_diameter(triangulation);
  const auto tree = dealii::pack_rtree(first);
  for (dealii::Point<dim> *x : second) {
    const dealii::Point<dim> back = *x - shift;
    const dealii::Point<dim> nearest = *tree.qbegin(boost::geometry::index::nearest(back, 1));
    if (!(back.distance(nearest) <= tolerance))
      return false;
    *x = nearest + shift;
  }
  return true;
}

} // namespace

template <int dim>
void join_periodic_faces(dealii::Triangulation<dim> &triangulation,
                         const std::vector<PeriodicPair> &pairs) {
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  std::vector<dealii::GridTools::PeriodicFacePair<Cell>> faces;
  for (const PeriodicPair &pair : pairs) {
    bool match = snap(triangulation, pair);
    try {
      if (match)
        dealii::GridTools::collect_periodic_faces(triangulation, pair.first, pair.second,
                                                  pair.direction, faces);
    } catch (const dealii::ExceptionBase &) {
      match = false;
    }
    if (!match)
      pair.source.reject("the faces of the boundaries ", pair.first, " and ", pair.second,
                         " do not match by a shift in the direction ", pair.direction, " (",
                         "xyz"[pair.direction], ").");
  }
  if (!faces.empty())
    triangulation.add_periodicity(faces);
}

template void join_periodic_faces(dealii::Triangulation<2> &, const std::vector<PeriodicPair> &);
template void join_periodic_faces(dealii::Triangulation<3> &, const std::vector<PeriodicPair> &);

} // namespace steklov::command
