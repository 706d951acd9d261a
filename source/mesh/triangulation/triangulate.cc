#include "mesh/triangulation/triangulate.h"

#include "geometry/cell_chart.h"
#include "geometry/simplex_cells.h"

#include <deal.II/grid/grid_tools.h>

namespace steklov::internal {
namespace {

constexpr dealii::types::manifold_id first_chart_id = 1U << 30; ///< Clear of users' own.

/// The same cube with its corners in another order.
Cube turned(const Cube &cube, const unsigned dim, const std::vector<unsigned> &vertices) {
  std::array<unsigned, 8> from{};
  Cube result = cube;
  for (unsigned c = 0; c < vertices.size(); ++c) {
    from[c] =
        std::find(cube.vertices.begin(), cube.vertices.end(), vertices[c]) - cube.vertices.begin();
    result.vertices[c] = vertices[c];
    result.supports[c] = cube.supports[from[c]];
  }
  if (!cube.chart || result.vertices == cube.vertices)
    return result;
  const unsigned n = cube.chart->p();
  const std::vector<Vec3> x = cube.chart->point_list(cell_grid(dim, cube.chart->basis().nodes));
  std::size_t index = 0;
  result.chart = make_chart(dim, n - 1, [&](const Vec3 &) {
    const Extents at = unravel(index++, internal::cube(dim, n));
    Extents old{};
    for (unsigned a = 0; a < dim; ++a) {
      const unsigned axis = (from[1U << a] ^ from[0]) / 2;
      old[axis] = from[0] >> axis & 1U ? n - 1 - at[a] : at[a];
    }
    return x[ravel(old, internal::cube(dim, n))];
  });
  return result;
}

template <typename Cell>
void set_manifold_ids(const Cell &cell, const dealii::types::manifold_id id) {
  cell->set_manifold_id(id);
  for (unsigned f = 0; f < cell->n_faces(); ++f)
    cell->face(f)->set_manifold_id(id);
  for (unsigned l = 0; l < cell->n_lines(); ++l)
    cell->line(l)->set_manifold_id(id);
}

} // namespace

template <int dim>
MeshFile triangulate(dealii::Triangulation<dim> &triangulation, const CubeMesh &mesh) {
  std::vector<dealii::Point<dim>> vertices(mesh.vertices.size());
  std::transform(mesh.vertices.begin(), mesh.vertices.end(), vertices.begin(), to_point<dim>);
  std::vector<dealii::CellData<dim>> cells(mesh.cubes.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const std::array<unsigned, 8> &own = mesh.cubes[i].vertices;
    cells[i].vertices.assign(own.begin(), own.begin() + (1U << dim));
    if (mesh.is_whole) {
      cells[i].vertices = {own[0], own[1], own[2], own[4]};
      cells[i].vertices.resize(dim + 1);
      if (mesh.cubes[i].is_mirrored)
        std::swap(cells[i].vertices[0], cells[i].vertices[1]);
    }
    cells[i].material_id = mesh.listed.cells[mesh.cubes[i].cell].material;
  }
  if (!mesh.is_whole)
    dealii::GridTools::consistently_order_cells(cells);
  triangulation.create_triangulation(vertices, cells, {});

  MeshFile file = mesh.listed.file;
  for (const auto &cell : triangulation.cell_iterators()) {
    const auto &order = cells[cell->index()].vertices;
    const Cube &given = mesh.cubes[cell->index()];
    const Cube cube = mesh.is_whole ? given : turned(given, dim, {order.begin(), order.end()});
    for (const unsigned own : faces_of(dim, mesh.is_whole).list()) {
      const unsigned f = mesh.is_whole ? cell_face<dim>(cell, own) : own;
      if (const MarkedFace *face = mesh.face_of(cube, own); face && face->id && face->is_inner)
        file.inner_ids[cell->face_index(f)] = *face->id;
      else if (face && face->id)
        cell->face(f)->set_boundary_id(*face->id);
    }
    if (!cube.chart)
      continue;
    const dealii::types::manifold_id id = first_chart_id + cell->index();
    if (mesh.is_whole)
      triangulation.set_manifold(id, SimplexChart<dim>(cube.chart->simplex()));
    else
      triangulation.set_manifold(id, CellChart<dim>(cube.chart));
    set_manifold_ids(cell, id);
  }
  // What a curved cell shares with a straight one is straight.
  for (const auto &cell : triangulation.cell_iterators())
    if (!mesh.cubes[cell->index()].chart)
      set_manifold_ids(cell, dealii::numbers::flat_manifold_id);
  return file;
}

STEKLOV_FOR_DIMENSIONS(triangulate);

} // namespace steklov::internal
