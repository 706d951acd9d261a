#pragma once

#include "refuses.h"

#include "bridge/fields.h"
#include "solution/solution_data.h"

#include <steklov/solver.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>

#include <gtest/gtest.h>

namespace steklov::solution_samples {

using dealii::Point;
using internal::Complex;

inline internal::Communicator world() {
  return internal::Communicator(MPI_COMM_WORLD);
}

template <int dim>
using Mesh = std::unique_ptr<dealii::Triangulation<dim>>;

/// Distributed if there are several ranks.
template <int dim>
Mesh<dim> empty_mesh() {
  if (world().size() == 1)
    return std::make_unique<dealii::Triangulation<dim>>();
  return std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
}

/// The unit box, whose face f has the boundary id f.
template <int dim>
Mesh<dim> box(const unsigned cells_a_side) {
  Mesh<dim> mesh = empty_mesh<dim>();
  dealii::GridGenerator::subdivided_hyper_cube(*mesh, cells_a_side, 0, 1, true);
  return mesh;
}

/// The inner boundary has the id 0, and the outer one, of radius 1, the id 1.
template <int dim>
Mesh<dim> shell(const double inner_radius = 0.5) {
  Mesh<dim> mesh = empty_mesh<dim>();
  dealii::GridGenerator::hyper_shell(*mesh, Point<dim>(), inner_radius, 1, 6, true);
  return mesh;
}

/// Refines the cell at the origin, which leaves hanging faces.
template <int dim>
Mesh<dim> refined_box() {
  Mesh<dim> mesh = box<dim>(2);
  if (mesh->begin_active()->is_locally_owned())
    mesh->begin_active()->set_refine_flag();
  mesh->execute_coarsening_and_refinement();
  return mesh;
}

/// A number for a cell that does not depend on the partition.
template <typename Cell>
unsigned label(const Cell &cell) {
  return static_cast<unsigned>(std::abs(37.3 * cell->center()[0] + 11.7 * cell->center()[1] + 0.1));
}

/// p, p+1 or p+2.
template <int dim>
Settings<dim> mixed(const unsigned p, const NodeFamily family = NodeFamily::chebyshev) {
  Settings<dim> settings(p, family);
  settings.nodes_of_cell = [p](const auto &cell) { return p + label(cell) % 3; };
  return settings;
}

/// The interpolant of a field, with no solver in between.
template <int dim, typename Number = double>
Solution<dim, Number> sampled(const dealii::Triangulation<dim> &triangulation,
                              const Settings<dim> &settings,
                              const std::common_type_t<Field<dim, Number>> &field,
                              const std::optional<double> time = {}) {
  const internal::Setup setup = internal::make_setup(triangulation, settings);
  const auto mesh = std::make_shared<internal::LeafMesh>(setup.leaves);
  mesh->place_nodes(setup.shaper, settings.family == NodeFamily::legendre ? settings.family
                                                                          : NodeFamily::chebyshev);
  const auto data = std::make_shared<internal::SolutionData<Number>>();
  data->mesh = mesh;
  data->time = time;
  data->values.resize(mesh->size());
  const auto sampler = internal::to_sampler<Number>(field, "field");
  mesh->for_leaves([&](const std::size_t leaf) {
    const auto grid = internal::cell_grid(dim, mesh->geometry[leaf].basis().nodes);
    data->values[leaf] = sampler.unchecked({*mesh, leaf, grid});
  });
  return Solution<dim, Number>(data);
}

/// Has no symmetry that could hide a mixed-up axis.
template <int dim>
double phase(const Point<dim> &x) {
  return 0.3 + 2 * x[0] - 1.3 * x[1] + (dim == 3 ? 0.7 * x[dim - 1] : 0);
}
template <int dim>
double wave(const Point<dim> &x) {
  return std::sin(phase(x));
}
template <int dim>
Complex complex_wave(const Point<dim> &x) {
  return std::polar(2., phase(x));
}

} // namespace steklov::solution_samples
