// Triangles and tetrahedra that are kept whole, through the library.

#include "common.h"

#include <steklov/finite_element.h>
#include <steklov/gradient.h>
#include <steklov/mesh.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/numerics/data_out.h>

namespace {

using Random = std::mt19937;

double draw(Random &random) {
  return std::uniform_real_distribution<>(-1, 1)(random);
}

template <int dim>
struct SharedMesh : dealii::parallel::shared::Triangulation<dim> {
  using Base = dealii::parallel::shared::Triangulation<dim>;
  SharedMesh() : Base(MPI_COMM_WORLD, Base::none, false, Base::partition_zorder) {}
};

/// The unit box, with its inner vertices moved and each cell's corners in a random order.
template <int dim>
void make_random_box(Triangulation<dim> &mesh, const unsigned n, Random &random) {
  Triangulation<dim> box;
  GridGenerator::subdivided_hyper_cube_with_simplices(box, n);
  std::vector<Point<dim>> vertices = box.get_vertices();
  for (Point<dim> &vertex : vertices)
    if (std::all_of(&vertex[0], &vertex[0] + dim, [](double x) { return x > 0.01 && x < 0.99; }))
      for (unsigned a = 0; a < dim; ++a)
        vertex[a] += 0.15 * draw(random) / n;
  std::vector<dealii::CellData<dim>> cells;
  for (const auto &cell : box.active_cell_iterators()) {
    auto &corners = cells.emplace_back(dim + 1).vertices;
    for (unsigned v = 0; v <= dim; ++v)
      corners[v] = cell->vertex_index(v);
    for (unsigned turn = random() % 6; turn > 0; --turn) { // A cycle of three mirrors nothing.
      const auto first = corners.begin() + random() % (dim - 1);
      std::rotate(first, first + 1, first + 3);
    }
  }
  mesh.create_triangulation(vertices, cells, {});
  for (const auto &face : mesh.active_face_iterators())
    for (unsigned id = 0; id < 2 * dim && face->at_boundary(); ++id)
      if (std::abs(face->center()[id / 2] - id % 2) < 1e-9)
        face->set_boundary_id(id);
}

/// A cubic is reproduced with any constant coefficients, on any mesh, by both methods.
template <int dim, typename Number>
void reproduce_a_cubic(const unsigned seed) {
  SCOPED_TRACE(seed);
  Random random(seed);
  const auto number = [&] {
    if constexpr (std::is_same_v<Number, double>)
      return draw(random);
    else
      return Number{draw(random), draw(random)};
  };
  Tensor<2, dim, Number> a;
  Tensor<1, dim, Number> b;
  Tensor<1, dim> way;
  for (unsigned i = 0; i < dim; ++i) {
    way[i] = draw(random);
    b[i] = seed % 2 == 1 ? number() : 0;
    for (unsigned j = 0; j <= i; ++j)
      a[i][j] = a[j][i] = double(i == j) + 0.15 * number();
  }
  const Number c = 3. * number();
  Operator<dim, Number> op;
  op.diffusion = a;
  op.convection = b;
  op.reaction = c;
  op.neumann = {0};
  op.robin.emplace(3, 1.5);

  const auto s = [&](const Point<dim> &x) { return 1 + way * x; };
  const auto exact = [&](const Point<dim> &x) { return Number(std::pow(s(x), 3)); };
  const auto flux = [&](const Point<dim> &x) { return 3 * s(x) * s(x) * (a * way); };
  Load<dim, Number> load;
  load.source = [&](const Point<dim> &x) {
    return -6 * s(x) * (way * (a * way)) + 3 * s(x) * s(x) * (b * way) + c * exact(x);
  };
  load.boundary = [&](const Site<dim> &site) {
    const Point<dim> &x = site.point;
    return site.boundary == 0   ? -flux(x)[0]
           : site.boundary == 3 ? flux(x)[1] + 1.5 * exact(x)
                                : exact(x);
  };

  SharedMesh<dim> mesh;
  make_random_box(mesh, 5 - dim, random);
  Settings<dim> settings = by_method<dim>(5, seed % 4 < 2 ? Method::direct : Method::two_grid);
  if (seed % 3 == 2)
    settings.nodes_of_cell = [](const auto &cell) { return 4 + cell->active_cell_index() % 3; };
  const Solver<dim, Number> solver(mesh, op, settings);
  const auto u = solver.solve(std::vector{load})[0];
  EXPECT_EQ(solver.statistics().n_leaves, mesh.n_active_cells());
  EXPECT_LT(u.relative_error(exact), 1e-11);
  const Point<dim> x = place<dim>(0.3, 0.5, 1);
  EXPECT_LT(std::abs(u.value(x) - exact(x)), 1e-10);
  EXPECT_LT((u.gradient(x) - Number(3 * s(x) * s(x)) * way).norm(), 1e-9);
}

TEST(SimplicesOnRanks, ReproduceACubic) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    reproduce_a_cubic<2, double>(seed);
    reproduce_a_cubic<2, Complex>(seed);
    seed < 3 ? reproduce_a_cubic<3, double>(seed) : reproduce_a_cubic<3, Complex>(seed);
  }
}

/// Many loads at once take other kernels than one does, and a wave makes the fronts indefinite.
TEST(SimplicesOnRanks, ConvergeSpectrallyForManyWaves) {
  Random random(1);
  SharedMesh<3> mesh;
  make_random_box(mesh, 2, random);
  Operator<3> op;
  op.reaction = -36.;
  std::vector<Load<3>> loads(5);
  const auto wave = [](const unsigned n) -> Field<3> {
    return
        [n](const Point<3> &x) { return std::sin(6 * (x[0] * std::cos(n) + x[2] * std::sin(n))); };
  };
  for (unsigned n = 0; n < loads.size(); ++n)
    loads[n].boundary = wave(n);
  for (const auto &[p, bound] : {std::pair(5U, 1e-2), {7U, 1e-4}, {9U, 1e-6}}) {
    Settings<3> settings(p);
    settings.estimate = Estimate::never;
    const auto all = Solver<3>(mesh, op, settings).solve(loads);
    for (unsigned n = 0; n < loads.size(); ++n)
      EXPECT_LT(all[n].relative_error(wave(n)), bound) << p;
  }
}

template <int dim>
void differentiate(const Method method) {
  Random random(2);
  SharedMesh<dim> mesh;
  make_random_box(mesh, 2, random);
  const auto change = [](const Point<dim> &x) { return 1 + x[0] * x[1]; };
  const auto gradient = [&](const double da, const double dc) {
    Operator<dim> op;
    op.diffusion = [&](const Point<dim> &x) { return 1 + x[0] + da * change(x); };
    op.convection = Tensor<1, dim>(place<dim>(1, 0.5, 0));
    op.reaction = [&](const Point<dim> &x) { return 2 + dc * change(x); };
    op.neumann = {0, 1};
    op.robin.emplace(2, 1.);
    Settings<dim> settings = by_method<dim>(5, method);
    settings.estimate = Estimate::never;
    const Solver<dim> solver(mesh, op, settings);
    const auto u = solver.solve([](const Point<dim> &x) { return std::sin(9 * x[1]); }, {});
    return gradient_of_misfit(solver, {u}, {place<dim>(0.6, 0.2, 0.3)}, {{1.}});
  };
  const auto start = gradient(0, 0);
  constexpr double t = 1e-4;
  EXPECT_NEAR((gradient(t, 0).value - gradient(-t, 0).value) / (2 * t) / start.diffusion(change), 1,
              1e-6);
  EXPECT_NEAR((gradient(0, t).value - gradient(0, -t).value) / (2 * t) / start.reaction(change), 1,
              1e-6);
}

TEST(SimplicesOnRanks, HaveExactGradients) {
  differentiate<2>(Method::direct);
  differentiate<2>(Method::two_grid);
  differentiate<3>(Method::direct);
}

TEST(Simplices, FollowTheirManifolds) {
  Triangulation<2> mesh;
  std::vector<Point<2>> vertices(1);
  std::vector<dealii::CellData<2>> cells(8, dealii::CellData<2>(3));
  for (unsigned k = 0; k < 8; ++k) {
    vertices.emplace_back(std::cos(k * M_PI / 4), std::sin(k * M_PI / 4));
    cells[k].vertices = {0, 1 + k, 1 + (k + 1) % 8};
  }
  mesh.create_triangulation(vertices, cells, {});
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary())
      face->set_manifold_id(0);
  mesh.set_manifold(0, dealii::SphericalManifold<2>());
  for (unsigned round = 0; round < 2; ++round, mesh.refine_global()) {
    const auto u = Solver<2>(mesh, {}, by_method<2>(10, Method::automatic)).solve(4., 0.);
    EXPECT_LT(u.relative_error([](const Point<2> &x) { return 1 - x.square(); }), 1e-11);
    EXPECT_NEAR(u.boundary_flux(0) / M_PI, -4, 1e-10);
  }
}

template <int dim>
void pass_to_deal_ii() {
  Random random(3);
  Triangulation<dim> mesh;
  make_random_box(mesh, 2, random);
  const auto exact = [](const Point<dim> &x) { return x[0] * x[1] + x[dim - 1]; };
  const Solver<dim> solver(mesh, {}, by_method<dim>(5, Method::automatic));
  const auto u = solver.solve(0., exact);

  dealii::DoFHandler<dim> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_SimplexP<dim>(2));
  dealii::Vector<double> vector(dofs.n_dofs());
  interpolate(u, dofs, vector);
  dealii::FEValues<dim> shapes(u.mapping(), dofs.get_fe(), dealii::QGaussSimplex<dim>(2),
                               dealii::update_values | dealii::update_quadrature_points);
  std::vector<double> values(shapes.n_quadrature_points);
  for (const auto &cell : dofs.active_cell_iterators()) {
    shapes.reinit(cell);
    shapes.get_function_values(vector, values);
    for (unsigned q = 0; q < values.size(); ++q)
      ASSERT_NEAR(values[q], exact(shapes.quadrature_point(q)), 1e-11);
  }
  EXPECT_LT(solver.solve(0., as_field(dofs, vector)).relative_error(exact), 1e-11);

  dealii::DataOut<dim> out;
  u.add_to(out, "u");
  out.build_patches(u.mapping(), 2);
  std::stringstream text;
  out.write_vtk(text);
  EXPECT_NE(text.str().find("SCALARS u"), std::string::npos);
}

TEST(Simplices, PassToDealIIAndBack) {
  pass_to_deal_ii<2>();
  pass_to_deal_ii<3>();
}

TEST(Simplices, RefuseWhatNeedsTheCut) {
  Triangulation<3> mesh;
  GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 1);
  const auto expect_refusal = [&](const Settings<3> &settings) {
    EXPECT_TRUE(refuses([&] { Solver<3>(mesh, {}, settings).solve(1., 0.); }, "cut"));
  };
  expect_refusal(by_method<3>(6, Method::exchange));
  expect_refusal(by_method<3>(6, Method::direct, NodeFamily::chebyshev));
  expect_refusal(by_method<3>(max_simplex_nodes(3) + 1, Method::direct));
}

} // namespace
