#include "bridge/triangulation.h"
#include "output/component_space.h"
#include "output/output.h"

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

/// The mean of what all ranks' cells have added for each owned unknown.
struct WeightedMean {
  explicit WeightedMean(const std::shared_ptr<const dealii::Utilities::MPI::Partitioner> &layout)
      : sum(layout), count(layout) {}

  void add(const DofIndex i, const double value) {
    sum(i) += value;
    count(i) += 1;
  }

  GhostedVector finish() {
    sum.compress(dealii::VectorOperation::add);
    count.compress(dealii::VectorOperation::add);
    for (unsigned i = 0; i < sum.locally_owned_size(); ++i)
      sum.local_element(i) /= std::max(count.local_element(i), 1.);
    return sum;
  }

  GhostedVector sum, count;
};

/// The spaces of the real and the imaginary part. They are one space, unless each part has a
/// component of its own.
template <int dim>
std::array<std::shared_ptr<const Space<dim>>, 2>
spaces_of(const dealii::DoFHandler<dim> &dof_handler, const Components &components,
          const bool constrains) {
  const unsigned first = components.first.value_or(0);
  const auto real = std::make_shared<const Space<dim>>(dof_handler, first, constrains);
  return {real, components.count == 1
                    ? real
                    : std::make_shared<const Space<dim>>(dof_handler, first + 1, constrains)};
}

/// A copy of a finite element function that needs neither its DoFHandler nor its vector.
template <int dim>
class Snapshot {
public:
  Snapshot(const dealii::DoFHandler<dim> &dof_handler, const Components &components)
      : spaces(spaces_of(dof_handler, components, false)), watch(dof_handler.get_triangulation()) {}

  std::vector<double> sample(const SiteBatch<dim> &sites, const unsigned part) const {
    const auto &cell = sites.cell;
    if (watch.has_changed() || cell.state() != dealii::IteratorState::valid)
      fail("A finite element field cannot be used after the mesh has changed.");
    if (&cell->get_triangulation() != &watch.triangulation)
      fail("A finite element field can be used only on its DoFHandler's triangulation. On another, "
           "use dealii::Functions::FEFieldFunction, which searches for each point.");
    const auto &dofs = spaces[part]->cells[cell->active_cell_index()];
    std::vector<double> coefficients(dofs.indices.size());
    for (std::size_t i = 0; i < coefficients.size(); ++i)
      coefficients[i] = parts[part](dofs.indices[i]);
    return spaces[part]->elements[dofs.element].evaluate(cell, coefficients.data(),
                                                         sites.place.grid);
  }

  const std::array<std::shared_ptr<const Space<dim>>, 2> spaces;
  std::array<GhostedVector, 2> parts;

private:
  MeshWatch<dim> watch;
};

/// The owned coefficients for the leaves' values. A coefficient that several cells share gets the
/// mean of their fits.
template <int dim>
GhostedVector fit(const LeafMesh &mesh, const Space<dim> &space,
                  const std::function<std::vector<double>(std::size_t)> &values_of_leaf) {
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  const auto dofs_of = [&](const std::size_t leaf) -> const auto & {
    return space.cells[cells[leaf]->active_cell_index()];
  };
  std::vector<std::vector<double>> local(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    local[leaf] = space.elements[dofs_of(leaf).element].fit(
        cells[leaf], mesh.geometry[leaf].basis(), values_of_leaf(leaf).data());
  });

  WeightedMean mean(space.layout);
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (std::size_t i = 0; i < local[leaf].size(); ++i)
      mean.add(dofs_of(leaf).indices[i], local[leaf][i]);
  return mean.finish();
}

/// Refuses the elements whose hanging nodes deal.II constrains wrongly. Collective.
template <int dim>
void check_constraints(const LeafMesh &mesh, const dealii::DoFHandler<dim> &dof_handler,
                       const Components &components) {
  bool hangs = false, hangs_one_way = false;
  for (const LeafTopology &leaf : mesh.topology)
    for (const Side &side : leaf.sides) {
      const Placement &at = side.placement;
      hangs = hangs || !at.is_whole();
      hangs_one_way = hangs_one_way || (dim == 3 && at.from[0] * at.to[0] != at.from[1] * at.to[1]);
    }
  mesh.communicator.together([&] {
    for (unsigned i = 0; i < dof_handler.get_fe_collection().size(); ++i)
      for (unsigned k = 0; k < components.count; ++k) {
        const auto &fe =
            *find_component(dof_handler.get_fe(i), components.first.value_or(0) + k).first;
        // deal.II constrains these coefficients as if they were point values.
        if (hangs && fe.degree > 1 && fe.get_name().find("FE_Bernstein") != std::string::npos)
          fail("deal.II's hanging-node constraints for ", fe.get_name(),
               " do not give a continuous function. Use FE_Q, which spans the same space.");
        if (hangs_one_way && fe.n_dofs_per_face(0) > 0)
          fail("deal.II has no constraints for ", fe.get_name(),
               " on faces that are refined anisotropically. Use FE_DGQ.");
      }
  });
}

template <int dim>
void check_space(const LeafMesh &mesh, const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::IndexSet &stored, const Components &components) {
  mesh.check_unchanged();
  mesh.communicator.together([&] {
    if (&dof_handler.get_triangulation() != &TriangulationCells<dim>::of(mesh).triangulation)
      fail("The DoFHandler is on another triangulation than the solution. There, give the "
           "solution's as_function() to dealii::VectorTools::interpolate.");
  });
  check_vector(dof_handler, stored, components);
}

template <typename Number>
std::vector<double> parts_of(std::vector<Number> values, const unsigned part) {
  std::vector<double> result(values.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    result[i] = part_of(values[i], part);
  return result;
}

/// One part of the user's entries, as the space's owned unknowns.
template <int dim>
GhostedVector fetch(const Space<dim> &space, const dealii::DoFHandler<dim> &dof_handler,
                    const std::function<Entry(DofIndex)> &get, const unsigned part) {
  WeightedMean mean(space.layout);
  space.for_unknowns(dof_handler.locally_owned_dofs(), [&](const DofIndex i, const DofIndex j) {
    if (Entry entry = get(j); mean.count(i) == 0)
      mean.add(i, part_of(entry, part));
  });
  return mean.finish();
}

/// Writes the spaces' unknowns into the user's vector. A serial vector on a parallel triangulation
/// gets all ranks' entries.
template <int dim, typename Number>
void store(const Communicator &communicator, const dealii::DoFHandler<dim> &dof_handler,
           const dealii::IndexSet &stored, const Components &components,
           const std::array<std::shared_ptr<const Space<dim>>, 2> &spaces,
           const std::array<GhostedVector, 2> &parts, const Setter &set) {
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  const bool replicated = !communicator.any(stored.n_elements() != stored.size());
  const dealii::IndexSet &wanted = replicated ? stored : owned;
  std::vector<Entry> entries(wanted.n_elements());
  std::vector<int> is_set(entries.size());
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    parts[part].update_ghost_values();
    spaces[part]->for_unknowns(owned, [&](const DofIndex i, const DofIndex j) {
      const std::size_t place = wanted.index_within_set(j);
      part_of(entries[place], components.count == 1 ? part : 0) = parts[part](i);
      is_set[place] = 1;
    });
  }
  if (replicated) {
    communicator.sum(entries.data(), entries.size());
    communicator.max(is_set.data(), is_set.size());
  }
  std::size_t place = 0;
  for (const DofIndex i : wanted)
    if (is_set[place++])
      set(i, entries[place - 1]);
}

} // namespace

template <int dim>
void check_vector(const dealii::DoFHandler<dim> &dof_handler, const dealii::IndexSet &stored,
                  const Components &components) {
  Communicator(communicator_of(dof_handler.get_triangulation())).together([&] {
    if (!dof_handler.has_active_dofs())
      fail("The DoFHandler has no degrees of freedom: call distribute_dofs() first.");
    const unsigned n = dof_handler.get_fe_collection().n_components();
    if (components.first ? *components.first >= n || n - *components.first < components.count
                         : n != components.count)
      fail("The finite element ", dof_handler.get_fe().get_name(), " has ", n,
           n == 1 ? " component" : " components", ", and a ",
           components.count == 1 ? "value takes one" : "complex value in a real vector takes two",
           components.first       ? concat(", from component ", *components.first, " on.")
           : n > components.count ? ". Name the component."
                                  : ".");
    if (stored.size() != dof_handler.n_dofs())
      fail("The vector has ", stored.size(), " entries, but the DoFHandler has ",
           dof_handler.n_dofs(), " degrees of freedom.");
    if (stored.n_elements() != stored.size() && stored != dof_handler.locally_owned_dofs())
      fail("The vector is not divided among the ranks as the DoFHandler's unknowns are.");
  });
}

template <int dim, typename Number>
Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &dof_handler,
                               const dealii::IndexSet &stored, const Components &components,
                               const std::function<Entry(DofIndex)> &get) {
  check_vector(dof_handler, stored, components);
  const auto snapshot = std::make_shared<Snapshot<dim>>(dof_handler, components);
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    snapshot->parts[part] =
        fetch(*snapshot->spaces[part], dof_handler, get, components.count == 1 ? part : 0);
    snapshot->parts[part].update_ghost_values();
  }

  return Field<dim, Number>::batched([snapshot](const SiteBatch<dim> &sites) {
    std::vector<Number> values(sites.points.size());
    for (unsigned part = 0; part < n_parts<Number>; ++part) {
      const std::vector<double> samples = snapshot->sample(sites, part);
      for (std::size_t i = 0; i < samples.size(); ++i)
        part_of(values[i], part) = samples[i];
    }
    return values;
  });
}

template <int dim, typename Number>
void write_vector(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::IndexSet &stored, const Components &components,
                  const std::function<void(DofIndex, Entry)> &set) {
  const SolutionData<Number> &data = solution.data();
  const LeafMesh &mesh = *data.mesh;
  check_space(mesh, dof_handler, stored, components);
  check_constraints(mesh, dof_handler, components);
  const auto spaces = spaces_of(dof_handler, components, true);

  std::array<GhostedVector, 2> parts;
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    parts[part] = fit<dim>(mesh, *spaces[part], [&](const std::size_t leaf) {
      return parts_of(data.values_on(leaf, cell_grid(dim, mesh.geometry[leaf].basis().nodes)),
                      part);
    });
    spaces[part]->constraints.distribute(parts[part]);
  }
  store<dim, Number>(mesh.communicator, dof_handler, stored, components, spaces, parts, set);
}

template <int dim, typename Number>
LeafDuals<Number>
duals_of(const std::shared_ptr<const LeafMesh> &mesh, const dealii::DoFHandler<dim> &dof_handler,
         const dealii::IndexSet &stored, const std::function<Entry(DofIndex)> &get) {
  check_space(*mesh, dof_handler, stored, {});
  check_constraints(*mesh, dof_handler, {});
  const auto &cells = TriangulationCells<dim>::of(*mesh).cells;
  const Space<dim> space(dof_handler, 0, true);
  LeafDuals<Number> duals{mesh, {}, std::vector<std::vector<Number>>(mesh->size())};
  for (const LeafGeometry &geometry : mesh->geometry)
    duals.bases.push_back(&geometry.basis());
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    const GhostedVector given = fetch(space, dof_handler, get, part);
    WeightedMean mean(space.layout); // The transpose of a mean shares each sum out among the cells.
    for (const DofIndex i : given.locally_owned_elements())
      space.constraints.distribute_local_to_global(i, given(i), mean.sum);
    for (const auto &dofs : space.cells)
      for (const DofIndex i : dofs.indices)
        mean.add(i, 0);
    GhostedVector shares = mean.finish();
    shares.update_ghost_values();
    for (std::size_t leaf = 0; leaf < mesh->size(); ++leaf) {
      const auto &dofs = space.cells[cells[leaf]->active_cell_index()];
      std::vector<double> local(dofs.indices.size());
      std::as_const(shares).extract_subvector_to(dofs.indices, local);
      const auto nodal = space.elements[dofs.element].fit_transposed(
          cells[leaf], *duals.bases[leaf], local.data());
      duals.weights[leaf].resize(nodal.size());
      for (std::size_t i = 0; i < nodal.size(); ++i)
        part_of(duals.weights[leaf][i], part) = nodal[i];
    }
  }
  return duals;
}

template <int dim, typename Number>
void write_duals(const LeafDuals<Number> &duals, const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::IndexSet &stored, const Setter &set) {
  const LeafMesh &mesh = *duals.mesh;
  check_space(mesh, dof_handler, stored, {});
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  const auto spaces = spaces_of(dof_handler, {}, false);
  std::array<GhostedVector, 2> parts;
  for (unsigned part = 0; part < n_parts<Number>; ++part) {
    parts[part].reinit(spaces[0]->layout);
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      const auto &dofs = spaces[0]->cells[cells[leaf]->active_cell_index()];
      parts[part].add(dofs.indices, spaces[0]->elements[dofs.element].evaluate_transposed(
                                        cells[leaf], parts_of(duals.weights[leaf], part).data(),
                                        duals.grid(leaf)));
    }
    parts[part].compress(dealii::VectorOperation::add);
  }
  store<dim, Number>(mesh.communicator, dof_handler, stored, {}, spaces, parts, set);
}

STEKLOV_FOR_DIMENSIONS(check_vector);

STEKLOV_FOR_BOTH(duals_of);
STEKLOV_FOR_BOTH(write_duals);
STEKLOV_FOR_BOTH(write_vector);
STEKLOV_FOR_BOTH(read_vector);

} // namespace steklov::internal
