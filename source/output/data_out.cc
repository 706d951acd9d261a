#include "base/memoized.h"
#include "geometry/simplex_cells.h"
#include "output/output_source.h"
#include "support/resources.h"

#include <deal.II/base/geometry_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/fe/mapping_q_cache.h>

namespace steklov::internal {
namespace {

/// deal.II checks a DataOut's triangulation only in Debug, and does not show it.
template <int dim>
struct DataOutAccess : dealii::DataOut<dim> {
  static const dealii::Triangulation<dim> *triangulation_of(const dealii::DataOut<dim> &data_out) {
    return data_out.*&DataOutAccess::triangulation;
  }
};

/// The lowest degree that gives the leaf's shape to rounding.
unsigned shape_degree(const LeafGeometry &leaf) {
  std::size_t degree = 1;
  if (leaf.is_affine())
    return degree;
  constexpr double coefficient_rounding = 1e-13; // In widths: what the transform itself leaves.
  const double negligible = (coefficient_rounding + 10 * leaf.rounding()) * leaf.width();
  const Coordinates nodes = leaf.points(cell_grid(leaf.dim(), leaf.basis().nodes));
  for (unsigned a = 0; a < leaf.dim(); ++a) {
    const auto coefficients = contract(leaf.basis().to_legendre, nodes[a].data(), leaf.dim());
    for (std::size_t i = 0; i < coefficients.size(); ++i)
      if (std::abs(coefficients[i]) > negligible)
        for (const std::size_t along_axis : unravel(i, cube(leaf.dim(), leaf.p())))
          degree = std::max(degree, along_axis);
  }
  return degree;
}

/// The places of the simplices' vertices, and of their edges' middles. deal.II has no simplices of
/// a higher order.
template <int dim>
struct QuadraticShapes {
  explicit QuadraticShapes(const LeafMesh &mesh)
      : dofs(TriangulationCells<dim>::of(mesh).triangulation) {
    dofs.distribute_dofs(dealii::FESystem<dim>(dealii::FE_SimplexP<dim>(2), dim));
    places.reinit(dofs.n_dofs());
    const dealii::FiniteElement<dim> &fe = dofs.get_fe();
    std::vector<DofIndex> indices(fe.n_dofs_per_cell());
    // Another rank's cell gets the shape of its vertices, as far as this rank's leave it free.
    for (const bool is_own : {false, true})
      for (const auto &cell : dofs.active_cell_iterators()) {
        if (cell->is_artificial() || cell->is_locally_owned() != is_own)
          continue;
        cell->get_dof_indices(indices);
        const std::array<unsigned, 4> corners = leaf_corners<dim>(cell);
        SimplexCorners vertices{};
        for (const unsigned v : cell->vertex_indices())
          vertices[v] = to_vec3(cell->vertex(corners[v]));
        const LeafGeometry shape =
            is_own ? mesh.geometry[TriangulationCells<dim>::of(mesh).leaf_of(cell)]
                   : LeafGeometry(std::make_shared<SimplexShape>(dim, vertices), 1);
        for (unsigned i = 0; i < indices.size(); ++i)
          places[indices[i]] = shape.point(from_unit_simplex<dim>(
              corners, fe.unit_support_point(i)))[fe.system_to_component_index(i).first];
      }
    mapping.emplace(dofs, places);
  }

  dealii::DoFHandler<dim> dofs;
  dealii::Vector<double> places;
  std::optional<dealii::MappingFEField<dim>> mapping;
};

/// A field at the n points of a cell's patch.
template <int dim>
std::vector<Complex> values_on_patch(const OutputField &field,
                                     const typename TriangulationCells<dim>::Cell &cell,
                                     const std::size_t n) {
  const auto &cells = TriangulationCells<dim>::of(field.mesh);
  if (cells.has_changed())
    fail("The mesh has changed since the solution was added to this DataOut.");
  const std::size_t leaf = cells.leaf_of(cell);
  if (!field.mesh.has_simplices) {
    const auto intervals = unsigned(std::lround(std::pow(n, 1. / dim))) - 1;
    return field.values(leaf, cell_grid(dim, equispaced(0, intervals, intervals)));
  }
  const std::vector<dealii::Point<dim>> &points = memoized(n, [n] {
    for (unsigned degree = 1;; ++degree)
      if (SimplexBasis::count(dim, degree + 1) >= n)
        return dealii::FE_SimplexP<dim>(degree).get_unit_support_points();
  });
  std::vector<Complex> values;
  values.reserve(n);
  for (const dealii::Point<dim> &unit : points)
    values.push_back(
        field.values(leaf, point_grid(from_unit_simplex<dim>(leaf_corners<dim>(cell), unit)))[0]);
  return values;
}

template <int dim>
std::shared_ptr<dealii::Mapping<dim>> make_mapping(const LeafMesh &mesh) {
  if (mesh.has_simplices) {
    const auto shapes = std::make_shared<QuadraticShapes<dim>>(mesh);
    return {shapes, &*shapes->mapping};
  }
  const auto &cells = TriangulationCells<dim>::of(mesh);
  // At degree 1, FEValues would take cells with congruent vertices for congruent under a map too.
  unsigned degree = 2;
  for (const LeafGeometry &leaf : mesh.geometry)
    degree = std::max(degree, shape_degree(leaf));
  const double all = std::pow(degree + 1, dim), inner = std::pow(degree - 1, dim);
  require_memory(concat("A dealii::Mapping of degree ", degree),
                 sizeof(double) *
                     (inner * (all - inner) + dim * all * cells.triangulation.n_cells()));

  const dealii::QGaussLobatto<1> lobatto(degree + 1);
  std::vector<double> nodes;
  for (const auto &point : lobatto.get_points())
    nodes.push_back(2 * point[0] - 1);
  const TensorGrid grid = cell_grid(dim, nodes);
  const auto numbering = dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree);

  const auto support_points = [&](const typename dealii::Triangulation<dim>::cell_iterator &cell) {
    std::vector<dealii::Point<dim>> result(numbering.size());
    if (cell->is_active() && cell->is_locally_owned()) {
      const std::vector<Vec3> points = mesh.geometry[cells.leaf_of(cell)].point_list(grid);
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i] = to_point<dim>(points[numbering[i]]);
      return result;
    }
    // Any other cell is no leaf of this rank, and gets the shape of its vertices.
    for (std::size_t i = 0; i < result.size(); ++i) {
      const Extents position = unravel(numbering[i], cube(dim, degree + 1));
      dealii::Point<dim> unit;
      for (unsigned a = 0; a < dim; ++a)
        unit[a] = lobatto.point(position[a])[0];
      for (const unsigned v : cell->vertex_indices())
        result[i] += dealii::GeometryInfo<dim>::d_linear_shape_function(unit, v) * cell->vertex(v);
    }
    return result;
  };
  auto mapping = std::make_shared<dealii::MappingQCache<dim>>(degree);
  mapping->initialize(cells.triangulation, support_points);
  return mapping;
}

/// DataOut writes names as they are into formats that cannot all hold every character.
void check_name(const std::string &name) {
  const auto is_plain = [](const char letter) {
    return letter == '_' || std::isalnum(letter, std::locale::classic());
  };
  if (!std::all_of(name.begin(), name.end(), is_plain))
    fail("The name \"", name, "\" is not fit for a DataOut: use only letters, digits and '_'.");
}

} // namespace

template <int dim>
const dealii::Mapping<dim, dim> &mapping_of(const LeafMesh &mesh) {
  mesh.check_unchanged();
  const dealii::Mapping<dim> *result = nullptr;
  mesh.communicator.together([&] {
    result = &mesh.cache.get<dealii::Mapping<dim>>([&] { return make_mapping<dim>(mesh); });
  });
  return *result;
}

template <int dim>
void add_to_data_out(const OutputField &field, dealii::DataOut<dim, dim> &data_out,
                     const std::string &name) {
  const LeafMesh &mesh = field.mesh;
  const auto &cells = TriangulationCells<dim>::of(mesh);
  check_name(name);
  mesh.check_unchanged();
  mesh.communicator.together([&] {
    const auto *attached = DataOutAccess<dim>::triangulation_of(data_out);
    if (attached && attached != &cells.triangulation)
      fail("The DataOut is attached to another triangulation than the solution's.");
  });

  const auto &source = field.cache.get<DataOutSource<dim>>([&] {
    return std::make_shared<DataOutSource<dim>>(cells.triangulation, mesh.communicator.get());
  });
  const std::lock_guard lock(source.mutex);
  auto &postprocessor = source.by_name[name];
  if (!postprocessor)
    postprocessor = std::make_unique<LeafPostprocessor<dim>>(
        field, name, [field](const auto &cell, const std::size_t n) {
          return values_on_patch<dim>(field, cell, n);
        });
  data_out.add_data_vector(source.dofs, source.zeros, *postprocessor);
}

STEKLOV_FOR_DIMENSIONS(mapping_of);
STEKLOV_FOR_DIMENSIONS(add_to_data_out);

} // namespace steklov::internal
