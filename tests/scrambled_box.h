#pragma once

#include "problems.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>

namespace steklov::tests {

using Random = std::mt19937;

inline double draw(Random &random) {
  return std::uniform_real_distribution<>(-1, 1)(random);
}

/// Corner `v` after a quarter turn that takes axis i to axis j.
inline unsigned turned(const unsigned v, const unsigned i, const unsigned j) {
  return (v & ~(1U << i | 1U << j)) | (v >> i & 1) << j | (~v >> j & 1) << i;
}

/// An empty mesh on all ranks. In 3D, turned cells fail deal.II's check of what it gives to p4est.
template <int dim>
std::unique_ptr<Triangulation<dim>> mesh_for_turned_cells() {
  using Shared = dealii::parallel::shared::Triangulation<dim>;
  if (dim == 2)
    return std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
  return std::make_unique<Shared>(MPI_COMM_WORLD, Shared::none, false, Shared::partition_zorder);
}

/// The unit box, its inner vertices moved and each cell's own axes turned at random.
template <int dim>
void make_scrambled_box(Triangulation<dim> &mesh, const unsigned n, const double distortion,
                        Random &random) {
  Triangulation<dim> box;
  make_box(box, n);
  std::vector<Point<dim>> vertices = box.get_vertices();
  for (Point<dim> &vertex : vertices)
    if (std::all_of(&vertex[0], &vertex[0] + dim, [](double x) { return x > 0.01 && x < 0.99; }))
      for (unsigned a = 0; a < dim; ++a)
        vertex[a] += distortion * draw(random) / n;

  std::vector<dealii::CellData<dim>> cells;
  for (const auto &cell : box.active_cell_iterators()) {
    std::vector<unsigned> corners(1U << dim);
    for (unsigned v = 0; v < corners.size(); ++v)
      corners[v] = cell->vertex_index(v);
    for (unsigned turn = random() % 8; turn > 0; --turn) {
      const unsigned i = random() % dim, j = (i + 1) % dim;
      const std::vector<unsigned> before = corners;
      for (unsigned v = 0; v < corners.size(); ++v)
        corners[v] = before[turned(v, i, j)];
    }
    std::copy(corners.begin(), corners.end(), cells.emplace_back().vertices.begin());
  }
  if (dim == 2) // There deal.II needs neighbours to agree on their edge's direction.
    dealii::GridTools::consistently_order_cells(cells);
  mesh.create_triangulation(vertices, cells, {});
  for (const auto &face : mesh.active_face_iterators())
    for (unsigned id = 0; id < 2 * dim && face->at_boundary(); ++id)
      if (std::abs(face->center()[id / 2] - id % 2) < 1e-9)
        face->set_boundary_id(id);
}

} // namespace steklov::tests
