#include "base/threads.h"
#include "bridge/triangulation.h"
#include "geometry/cell_chart.h"
#include "geometry/manifold_shapes.h"
#include "geometry/simplex_bender.h"
#include "geometry/simplex_cells.h"

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>

namespace steklov::internal {
namespace {

/// The multilinear image of the cell's vertices.
template <int dim>
Coordinates straight_nodes(const AnyCell<dim> &cell, const Basis &basis) {
  const Matrix<double> linear = Basis({-1., 1.}).interpolation(basis.nodes);
  Coordinates x;
  for (unsigned m = 0; m < dim; ++m) {
    std::array<double, 8> corners{};
    for (unsigned v = 0; v < 1U << dim; ++v)
      corners[v] = cell->vertex(v)[m] - cell->vertex(0)[m];
    x[m] = contract(linear, corners.data(), dim);
    for (double &coordinate : x[m])
      coordinate += cell->vertex(0)[m];
  }
  return x;
}

/// The shape of a straight cell, if it is affine. Its corners show that, so no node is placed.
template <int dim>
std::optional<LeafGeometry> as_affine(const AnyCell<dim> &cell, const Basis &basis) {
  static const Basis ends({-1., 1.});
  const LeafGeometry corners(dim, ends, straight_nodes<dim>(cell, ends));
  if (!corners.is_affine())
    return {};
  return LeafGeometry(dim, basis, corners.center(), corners.point_and_jacobian({}).second);
}

template <int dim>
std::vector<Coordinates> mapped_nodes(const LeafMesh &mesh, const dealii::Mapping<dim> &mapping) {
  const dealii::FE_Nothing<dim> element;
  std::map<unsigned, std::unique_ptr<dealii::FEValues<dim>>> evaluators;
  std::vector<Coordinates> all(mesh.size());
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    const unsigned p = mesh.topology[leaf].p;
    auto &evaluator = evaluators[p];
    if (!evaluator) {
      std::vector<dealii::Point<1>> nodes;
      for (const double r : Basis::leaf(mesh.family, p).nodes)
        nodes.emplace_back((r + 1) / 2);
      const dealii::Quadrature<1> line(nodes, std::vector<double>(p, 1. / p));
      evaluator = std::make_unique<dealii::FEValues<dim>>(
          mapping, element, dealii::Quadrature<dim>(line), dealii::update_quadrature_points);
    }
    evaluator->reinit(AnyCell<dim>(TriangulationCells<dim>::of(mesh).cells[leaf]));
    for (const dealii::Point<dim> &point : evaluator->get_quadrature_points())
      for (unsigned m = 0; m < dim; ++m)
        all[leaf][m].push_back(point[m]);
  }
  return all;
}

/// A Mapping shapes each cell on its own, so the two sides of a hanging face may differ.
template <int dim>
std::string find_gap(const LeafMesh &mesh, const dealii::Mapping<dim> &mapping) {
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const auto &cell = TriangulationCells<dim>::of(mesh).cells[leaf];
      const Side &side = mesh.topology[leaf].sides[face];
      if (side.placement.is_whole() || cell->at_boundary(face))
        continue;
      const Across<dim> across = *find_neighbour<dim>(cell, face).across;
      const unsigned other_face = across.face;
      dealii::Point<dim> mine, theirs;
      mine[face / 2] = face % 2;
      theirs[other_face / 2] = other_face % 2;
      for (unsigned t = 0; t + 1 < dim; ++t) {
        const double s = mine[tangent_axis(face, t)] = 0.3 + 0.31 * t;
        const double r = side.placement.from[t] * (1 - s) + side.placement.to[t] * s;
        theirs[tangent_axis(other_face, side.placement.swapped ? 1 - t : t)] = (r + 1) / 2;
      }
      const dealii::Point<dim> point = mapping.transform_unit_to_real_cell(cell, mine);
      const double gap = point.distance(mapping.transform_unit_to_real_cell(across.cell, theirs));
      if (!is_watertight(gap, cell->diameter(), point.norm()))
        return concat("The mapping leaves a mismatch of ", gap, " at the hanging face through ",
                      describe(to_vec3(point), dim),
                      ", which limits the accuracy. Without a mapping, the manifolds leave none.");
    }
  return {};
}

template <int dim>
Vec3 mapped(const Settings<dim> &settings, const Vec3 &x) {
  const dealii::Point<dim> image = settings.map(to_point<dim>(x));
  if (!std::isfinite(image.norm_square()))
    fail("The map is not finite at ", describe(x, dim), '.');
  return to_vec3(image);
}

template <int dim>
void apply_map(const Settings<dim> &settings, Coordinates &x) {
  for (std::size_t i = 0; i < x[0].size(); ++i) {
    const Vec3 image = mapped(settings, {x[0][i], x[1][i], dim == 3 ? x[2][i] : 0});
    for (unsigned m = 0; m < dim; ++m)
      x[m][i] = image[m];
  }
}

template <int dim>
std::string shape_cubes(LeafMesh &mesh, const Settings<dim> &settings, const bool checks) {
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  std::string warning;
  std::vector<Coordinates> nodes(mesh.size());
  std::optional<ManifoldShapes<dim>> shapes;
  if (settings.mapping) {
    nodes = mapped_nodes(mesh, *settings.mapping);
    warning = find_gap(mesh, *settings.mapping);
  } else
    shapes.emplace(TriangulationCells<dim>::of(mesh).triangulation);
  for (std::size_t leaf = 0; leaf < mesh.size() && shapes && checks && warning.empty(); ++leaf)
    if (!CellChart<dim>::of(cells[leaf]))
      warning = shapes->find_misfit(cells[leaf]);

  parallel_for(mesh.size(), [&](const std::size_t leaf) {
    const Basis &basis = Basis::leaf(mesh.family, mesh.topology[leaf].p);
    std::optional<LeafGeometry> affine;
    if (const CellChart<dim> *chart = shapes ? CellChart<dim>::of(cells[leaf]) : nullptr)
      nodes[leaf] = chart->nodes(cells[leaf], basis);
    else if (shapes && !shapes->is_straight(cells[leaf]))
      nodes[leaf] = shapes->nodes(cells[leaf], basis);
    else if (shapes && (settings.map || !(affine = as_affine<dim>(cells[leaf], basis))))
      nodes[leaf] = straight_nodes<dim>(cells[leaf], basis);
    if (settings.map)
      apply_map(settings, nodes[leaf]);
    mesh.geometry[leaf] = affine ? *affine : LeafGeometry(dim, basis, std::move(nodes[leaf]));
  });
  return warning;
}

/// The images of a grid in the cube. `shape` is the manifolds', or null if a mapping is given.
template <int dim>
std::vector<Vec3> simplex_points(const Settings<dim> &settings,
                                 const typename TriangulationCells<dim>::Cell &cell,
                                 const SimplexShape *shape, const TensorGrid &grid) {
  const std::array<unsigned, 4> corners = leaf_corners<dim>(cell);
  std::vector<Vec3> points = shape ? shape->points(grid) : std::vector<Vec3>(n_points(grid));
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!shape)
      points[i] = to_vec3(settings.mapping->transform_unit_to_real_cell(
          cell, to_unit_simplex<dim>(corners, point_of(grid, i))));
    if (settings.map)
      points[i] = mapped(settings, points[i]);
  }
  return points;
}

template <int dim>
std::string shape_simplices(LeafMesh &mesh, const Settings<dim> &settings) {
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  const SimplexShapes<dim> shapes(TriangulationCells<dim>::of(mesh).triangulation);
  std::vector<double> misses(mesh.size());
  parallel_for(mesh.size(), [&](const std::size_t leaf) {
    const unsigned p = mesh.topology[leaf].p, degree = SimplexBender::degree_for(dim, p);
    std::shared_ptr<const SimplexShape> shape;
    if (!settings.mapping)
      shape = shapes.shape_of(cells[leaf], degree, misses[leaf]);
    const auto on_grid = [&](const TensorGrid &grid) {
      return simplex_points(settings, cells[leaf], shape.get(), grid);
    };
    // A map may need more degrees than the manifolds do, and as many as the leaf's estimate has.
    if (const unsigned least = simplex_degree(dim, p + added_nodes);
        settings.mapping || settings.map)
      shape = std::make_shared<SimplexShape>(
          SimplexShape::fit(dim, std::max({degree, least, shape ? shape->degree : 0}), on_grid));
    mesh.geometry[leaf] = {shape, simplex_degree(dim, p)};
  });
  const auto worst = std::max_element(misses.begin(), misses.end());
  if (worst == misses.end() || *worst == 0)
    return {};
  return concat("The simplex centred at ",
                describe(mesh.geometry[worst - misses.begin()].center(), dim),
                " misses its manifolds by ", *worst,
                ", which limits the accuracy. Its vertices, lines and faces must lie on one smooth "
                "surface. If they do, use smaller cells, or convert_mesh().");
}

} // namespace

template <int dim>
std::string shape_leaves(LeafMesh &mesh, const Settings<dim> &settings, const bool checks) {
  const Communicator &communicator = mesh.communicator;
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  std::vector<LeafGeometry> &geometry = mesh.geometry;
  std::string warning;
  std::vector<int> signs(mesh.size());
  communicator.together([&] {
    geometry.resize(mesh.size());
    warning =
        mesh.has_simplices ? shape_simplices(mesh, settings) : shape_cubes(mesh, settings, checks);
    parallel_for(mesh.size(), [&](const std::size_t leaf) {
      const bool is_turned = mesh.has_simplices && is_odd(leaf_corners<dim>(cells[leaf]));
      signs[leaf] = (is_turned ? -1 : 1) * geometry[leaf].orientation();
    });
  });

  // A map may mirror the whole mesh, but not a part of it.
  const double n_mirrored = communicator.sum(double(std::count(signs.begin(), signs.end(), -1)));
  const bool mirrored = 2 * n_mirrored > communicator.sum(double(mesh.size()));
  const int wrong_sign = (settings.map || settings.mapping) && mirrored ? 1 : -1;
  communicator.together([&] {
    const auto wrong = std::find(signs.begin(), signs.end(), wrong_sign);
    if (wrong != signs.end())
      fail("The cell centred at ", describe(geometry[wrong - signs.begin()].center(), dim),
           " is inverted: its Jacobian has the wrong sign.");
  });
  return communicator.first(warning);
}

template <int dim>
void raise_simplex_nodes(LeafMesh &mesh, const Settings<dim> &settings) {
  if (!mesh.has_simplices || dim == 2)
    return;
  const auto &cells = TriangulationCells<dim>::of(mesh).cells;
  const SimplexShapes<dim> shapes(TriangulationCells<dim>::of(mesh).triangulation);
  const TensorGrid grid = cell_grid(dim, {-1., 0., 1.});
  parallel_for(mesh.size(), [&](const std::size_t leaf) {
    constexpr unsigned rough_degree = 4;
    double miss = 0, bulge = 0;
    const auto shape =
        settings.mapping ? nullptr : shapes.shape_of(cells[leaf], rough_degree, miss);
    const std::vector<Vec3> x = simplex_points(settings, cells[leaf], shape.get(), grid);
    const SimplexShape straight(dim, {x[0], x[2], x[6], x.back()});
    const std::vector<Vec3> unbent = straight.points(grid);
    for (std::size_t i = 0; i < x.size(); ++i)
      bulge = std::max(bulge, norm(x[i] - unbent[i]) / straight.longest_edge());
    mesh.topology[leaf].p = raised_nodes(dim, mesh.topology[leaf].p, bulge);
  });
}

STEKLOV_FOR_DIMENSIONS(shape_leaves);
STEKLOV_FOR_DIMENSIONS(raise_simplex_nodes);

} // namespace steklov::internal
