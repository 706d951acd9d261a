#include <steklov/open_box.h>

#include "bridge/fields.h"
#include "open_box/open_box.h"

#include <deal.II/grid/tria_description.h>

namespace steklov {

using namespace internal;

namespace {

template <int dim, typename Value>
std::vector<Value> values_at(const Field<dim, Value> &field, const SiteBatch<dim> &sites) {
  return field.parts().evaluate ? field.parts().evaluate(sites)
                                : std::vector<Value>{field.parts().constant};
}

template <int dim>
std::vector<MediumSample> sample_medium(const Operator<dim, Complex> &op,
                                        const Field<dim, Complex> &source, const TensorGrid &grid) {
  SiteBatch<dim> sites;
  sites.points.reserve(n_points(grid));
  for (const double z : grid[2])
    for (const double y : grid[1])
      for (const double x : grid[0])
        sites.points.push_back(to_point<dim>({x, y, z}));
  const auto a = values_at(op.diffusion, sites);
  const std::vector<Complex> c = values_at(op.reaction, sites), f = values_at(source, sites);
  std::vector<MediumSample> samples(sites.points.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const auto &own = a[a.size() > 1 ? i : 0];
    samples[i] = {own[0][0], c[c.size() > 1 ? i : 0], f[f.size() > 1 ? i : 0]};
    for (unsigned j = 1; j < dim; ++j)
      if (magnitude(own[j][j]) < magnitude(samples[i][0]))
        samples[i][0] = own[j][j];
  }
  return samples;
}

} // namespace

template <int dim>
OpenMesh<dim> OpenBox<dim>::choose(const Operator<dim, Complex> &op,
                                   const Field<dim, Complex> &source) const {
  const OpenBoxPlan plan = plan_open_box(
      {dim, to_vec3(lower), to_vec3(upper), wavenumber, digits, nodes, thickness, reflection},
      [&](const TensorGrid &grid) { return sample_medium(op, source, grid); });
  OpenMesh<dim> mesh{{}, plan.nodes, {lower, upper, plan.thickness, wavenumber, plan.reflection}};
  mesh.tolerance = nodes == 0 ? std::pow(10., -digits - 1) : 0;
  std::copy_n(plan.planes.begin(), dim, mesh.planes.begin());
  return mesh;
}

template <int dim>
double OpenMesh<dim>::n_cells() const {
  double count = 1;
  for (const std::vector<double> &own : planes)
    count *= double(own.size()) - 1;
  return count;
}

// deal.II's generator with steps would add up their rounding errors, and miss a jump's plane.
template <int dim>
void OpenMesh<dim>::make(dealii::Triangulation<dim> &triangulation) const {
  Extents counts{1, 1, 1};
  for (unsigned a = 0; a < dim; ++a)
    if ((counts[a] = planes[a].size()) < 2 ||
        std::adjacent_find(planes[a].begin(), planes[a].end(), std::greater_equal<>()) !=
            planes[a].end())
      fail("An open mesh needs at least two planes along each axis, in ascending order.");
  std::vector<dealii::Point<dim>> vertices(counts[0] * counts[1] * counts[2]);
  std::vector<dealii::CellData<dim>> cells;
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    const Extents at = unravel(i, counts);
    bool starts_cell = true;
    for (unsigned a = 0; a < dim; ++a) {
      vertices[i][a] = planes[a][at[a]];
      starts_cell = starts_cell && at[a] + 1 < counts[a];
    }
    if (!starts_cell)
      continue;
    dealii::CellData<dim> &cell = cells.emplace_back();
    for (unsigned v = 0; v < 1U << dim; ++v)
      cell.vertices[v] = unsigned(i + ravel({v & 1, v >> 1 & 1, v >> 2}, counts));
  }
  triangulation.create_triangulation(vertices, cells, {});
  for (const auto &cell : triangulation.cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face))
        cell->face(face)->set_boundary_id(face);
}

STEKLOV_CLASS_FOR_DIMENSIONS(OpenMesh);
STEKLOV_CLASS_FOR_DIMENSIONS(OpenBox);

} // namespace steklov
