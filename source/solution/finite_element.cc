#include <steklov/finite_element.h>

#include "base/compatibility.h"
#include "base/threads.h"
#include "solution/scalar_element.h"
#include "solution/solution_data.h"

#include <deal.II/base/index_set.h>
#include <deal.II/base/mpi.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

// Complex data go through here as two real parts, since deal.II may lack complex vectors.

namespace steklov::internal {
namespace {

using GhostedVector = dealii::LinearAlgebra::distributed::Vector<double>;

template <typename Number>
constexpr unsigned n_parts = is_complex<Number> ? 2 : 1;

template <typename Number>
double &part_of(Number &x, const unsigned part) {
  return reinterpret_cast<double *>(&x)[part];
}

/// The elements of a DoFHandler, and the unknowns of the cells that this rank owns.
template <int dim>
struct Space {
  struct CellDofs {
    unsigned element = 0;
    std::vector<DofIndex> indices;
  };

  explicit Space(const dealii::DoFHandler<dim> &dof_handler)
      : collection(dof_handler.get_fe_collection()),
        cells(dof_handler.get_triangulation().n_active_cells()),
        relevant(dealii::DoFTools::extract_locally_relevant_dofs(dof_handler)),
        layout(std::make_shared<dealii::Utilities::MPI::Partitioner>(
            dof_handler.locally_owned_dofs(), relevant,
            communicator_of(dof_handler.get_triangulation()))) {
    for (unsigned i = 0; i < collection.size(); ++i)
      elements.emplace_back(collection[i]);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned()) {
        CellDofs &dofs = cells[cell->active_cell_index()];
        dofs.element = cell->active_fe_index();
        dofs.indices.resize(cell->get_fe().n_dofs_per_cell());
        cell->get_dof_indices(dofs.indices);
      }
  }

  const dealii::hp::FECollection<dim> collection; ///< A copy, which keeps the elements alive.
  std::vector<ScalarElement<dim>> elements;
  std::vector<CellDofs> cells; ///< By active cell index.
  const dealii::IndexSet relevant;
  const std::shared_ptr<const dealii::Utilities::MPI::Partitioner> layout;
};

/// A copy of a finite element function that needs neither its DoFHandler nor its vector.
template <int dim>
class Snapshot {
public:
  Snapshot(const dealii::DoFHandler<dim> &dof_handler, const unsigned n_parts)
      : space(dof_handler), parts(n_parts), triangulation(&dof_handler.get_triangulation()),
        listener(triangulation->signals.any_change.connect([this] { changed = true; })) {
    for (GhostedVector &part : parts)
      part.reinit(space.layout);
  }

  std::vector<double> sample(const Sites<dim> &sites, const unsigned part) const {
    const auto &cell = sites.common.cell;
    if (changed || cell.state() != dealii::IteratorState::valid)
      fail("A finite element field cannot be used after the mesh has changed.");
    if (&cell->get_triangulation() != triangulation)
      fail("A finite element field can be used only on its DoFHandler's triangulation. On another, "
           "use dealii::Functions::FEFieldFunction, which searches for each point.");
    const auto &[element, indices] = space.cells[cell->active_cell_index()];
    std::vector<double> coefficients(indices.size());
    for (std::size_t i = 0; i < indices.size(); ++i)
      coefficients[i] = parts[part](indices[i]);
    return space.elements[element].evaluate(cell, coefficients.data(), sites.grid);
  }

  const Space<dim> space;
  std::vector<GhostedVector> parts;

private:
  const dealii::Triangulation<dim> *triangulation;
  std::atomic<bool> changed{false};
  boost::signals2::scoped_connection listener;
};

/// The owned coefficients for the leaves' values. Cells that share one each have an equal say.
template <int dim>
GhostedVector fit(const LeafMesh<dim> &mesh, const Space<dim> &space,
                  const std::function<std::vector<double>(std::size_t)> &values_of_leaf) {
  const auto dofs_of = [&](const std::size_t leaf) -> const auto & {
    return space.cells[mesh.cells[leaf]->active_cell_index()];
  };
  std::vector<std::vector<double>> local(mesh.size());
  mesh.communicator.together([&] {
    parallel_for(mesh.size(), [&](const std::size_t leaf) {
      local[leaf] = space.elements[dofs_of(leaf).element].fit(
          mesh.cells[leaf], mesh.geometry[leaf].basis(), values_of_leaf(leaf).data());
    });
  });

  GhostedVector sum(space.layout), count(space.layout);
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (std::size_t i = 0; i < local[leaf].size(); ++i) {
      sum(dofs_of(leaf).indices[i]) += local[leaf][i];
      count(dofs_of(leaf).indices[i]) += 1;
    }
  sum.compress(dealii::VectorOperation::add);
  count.compress(dealii::VectorOperation::add);
  for (unsigned i = 0; i < sum.locally_owned_size(); ++i)
    sum.local_element(i) /= std::max(count.local_element(i), 1.);
  return sum;
}

} // namespace

template <int dim>
void check_vector(const dealii::DoFHandler<dim> &dof_handler, const dealii::IndexSet &stored) {
  Communicator(communicator_of(dof_handler.get_triangulation())).together([&] {
    if (!dof_handler.has_active_dofs())
      fail("The DoFHandler has no degrees of freedom: call distribute_dofs() first.");
    if (const unsigned n = dof_handler.get_fe_collection().n_components(); n != 1)
      fail("The finite element must be scalar, but ", dof_handler.get_fe().get_name(), " has ", n,
           " components.");
    if (stored.size() != dof_handler.n_dofs())
      fail("The vector has ", stored.size(), " entries, but the DoFHandler has ",
           dof_handler.n_dofs(), " degrees of freedom.");
    const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
    if (stored.n_elements() != stored.size() && stored != owned)
      fail("The vector is not divided among the ranks as the DoFHandler's unknowns are.");
    if (owned.n_intervals() > 1)
      fail("Each rank's degrees of freedom must be numbered consecutively.");
  });
}

template <int dim, typename Number>
Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &dof_handler,
                               const dealii::IndexSet &stored,
                               const std::function<Number(DofIndex)> &get) {
  check_vector(dof_handler, stored);
  const auto snapshot = std::make_shared<Snapshot<dim>>(dof_handler, n_parts<Number>);
  for (const DofIndex i : dof_handler.locally_owned_dofs()) {
    Number value = get(i);
    for (unsigned part = 0; part < n_parts<Number>; ++part)
      snapshot->parts[part](i) = part_of(value, part);
  }
  for (const GhostedVector &part : snapshot->parts)
    part.update_ghost_values();

  Sampler<dim, Number> sampler;
  sampler.sample = [snapshot](const Sites<dim> &sites, Number *values) {
    for (unsigned part = 0; part < n_parts<Number>; ++part) {
      const std::vector<double> samples = snapshot->sample(sites, part);
      for (std::size_t i = 0; i < samples.size(); ++i)
        part_of(values[i], part) = samples[i];
    }
  };
  return Field<dim, Number>(std::move(sampler));
}

template <int dim, typename Number>
void write_vector(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::IndexSet &stored,
                  const std::function<void(DofIndex, Number)> &set) {
  const SolutionData<dim, Number> &data = solution.data();
  const LeafMesh<dim> &mesh = *data.mesh;
  mesh.communicator.together([&] {
    mesh.check_unchanged();
    if (&dof_handler.get_triangulation() != &mesh.triangulation)
      fail("The DoFHandler is on another triangulation than the solution. There, give the "
           "solution's as_function() to dealii::VectorTools::interpolate.");
  });
  check_vector(dof_handler, stored);

  const Space<dim> space(dof_handler);
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  dealii::AffineConstraints<double> constraints;
  reinit_constraints(constraints, owned, space.relevant);
  dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  constraints.close();
  // deal.II constrains these coefficients as if they were point values.
  if (mesh.communicator.any(constraints.n_constraints() > 0))
    for (unsigned i = 0; i < space.collection.size(); ++i)
      if (const auto &fe = space.collection[i];
          fe.degree > 1 && fe.get_name().find("FE_Bernstein") != std::string::npos)
        fail("deal.II's hanging-node constraints for ", fe.get_name(),
             " do not give a continuous function. Use FE_Q, which spans the same space.");

  // A serial vector on a parallel triangulation gets all ranks' entries.
  const bool replicated = !mesh.communicator.any(stored.n_elements() != stored.size());
  const dealii::IndexSet &wanted = replicated ? stored : owned;
  std::vector<Number> entries(wanted.n_elements());
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    GhostedVector coefficients = fit<dim>(mesh, space, [&](const std::size_t leaf) {
      std::vector<double> values;
      for (Number value : data.values[leaf])
        values.push_back(part_of(value, part));
      return values;
    });
    constraints.distribute(coefficients);
    for (const DofIndex i : owned)
      part_of(entries[wanted.index_within_set(i)], part) = coefficients(i);
  }
  if (replicated)
    mesh.communicator.sum(entries.data(), entries.size());
  auto entry = entries.begin();
  for (const DofIndex i : wanted)
    set(i, *entry++);
}

template void check_vector(const dealii::DoFHandler<2> &, const dealii::IndexSet &);
template void check_vector(const dealii::DoFHandler<3> &, const dealii::IndexSet &);

#define INSTANTIATE(dim, Number)                                                                   \
  template Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &,                         \
                                          const dealii::IndexSet &,                                \
                                          const std::function<Number(DofIndex)> &);                \
  template void write_vector(const Solution<dim, Number> &, const dealii::DoFHandler<dim> &,       \
                             const dealii::IndexSet &,                                             \
                             const std::function<void(DofIndex, Number)> &);
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov::internal
