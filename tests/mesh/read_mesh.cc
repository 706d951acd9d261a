// The readers as C++ users get them. tests/command/ tries the formats and their faults.

#include "problems.h"
#include "scrambled_box.h"

#include <steklov/mesh.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

namespace steklov::tests {
namespace {

template <int dim>
void solve_on(const std::string &file, const unsigned n_cells) {
  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  EXPECT_TRUE(read_mesh(mesh, EXAMPLES + file).warnings.empty());
  EXPECT_EQ(mesh.n_global_active_cells(), n_cells);
  EXPECT_LT(helmholtz_error(mesh, 1, standing_wave<dim>(1), {10}), 1e-9);
}

TEST(ReadMesh, GivesAMeshToSolveOn) {
  solve_on<2>("step-7/plate.msh", 16);
  solve_on<3>("two_materials.msh", 24);
}

TEST(ReadMesh, NamesWhatIsWrong) {
  Triangulation<2> mesh;
  EXPECT_TRUE(says(error_of([&] { read_mesh(mesh, "absent.msh"); }), {"absent.msh"}));
  make_box(mesh, 1);
  EXPECT_TRUE(says(error_of([&] { read_mesh(mesh, EXAMPLES "step-7/plate.msh"); }), {"empty"}));
}

TEST(ReadMesh, GivesNamesAndInnerBoundaries) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  const MeshFile file = read_mesh(mesh, EXAMPLES "coaxial.geo");
  mesh.refine_global();
  EXPECT_EQ(file.material_ids("air").size(), 1U);
  EXPECT_TRUE(says(error_of([&] { file.boundary_ids("sheath"); }), {"sheath", "'shield'"}));

  Settings<2> settings(13); // On this mesh, 12 nodes leave an error of 1.01e-10.
  settings.inner_boundaries = file.inner_boundaries({"core"});
  const auto u = Solver<2>(mesh, {}, settings)
                     .solve(0, {{*file.boundary_ids("core").begin(), 1.},
                                {*file.boundary_ids("shield").begin(), 0.}});
  EXPECT_LT(u.relative_error([](const Point<2> &x) {
    return std::min(1., std::log(x.norm()) / std::log(0.25));
  }),
            1e-10);
}

TEST(ReadMesh, CurvedCellsServeDealIIAndNoticeMotion) {
  Triangulation<2> mesh;
  read_mesh(mesh, EXAMPLES "coaxial.geo");
  mesh.refine_global();
  EXPECT_NEAR(dealii::GridTools::volume(mesh, dealii::MappingQ<2>(6)), M_PI, 1e-11);
  dealii::GridTools::scale(2., mesh);
  EXPECT_TRUE(says(error_of([&] { Solver<2>(mesh, {}); }), {"moved", "Settings::map"}));
}

template <int dim>
void convert_ball(const unsigned p, const double bound) {
  Triangulation<dim> cubes, simplices;
  dealii::GridGenerator::hyper_ball(cubes);
  dealii::GridGenerator::convert_hypercube_to_simplex_mesh(cubes, simplices);
  simplices.set_all_manifold_ids(dealii::numbers::flat_manifold_id);
  simplices.set_manifold(0, dealii::SphericalManifold<dim>());
  for (const auto &face : simplices.active_face_iterators())
    if (face->at_boundary()) {
      face->set_boundary_id(4);
      face->set_manifold_id(0);
      for (const unsigned v : face->vertex_indices())
        face->vertex(v) /= face->vertex(v).norm();
    }
  for (const auto &cell : simplices.active_cell_iterators())
    cell->set_material_id(2 * dim);

  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  convert_mesh(mesh, simplices);
  const auto u = Solver<dim>(mesh, {}, {p})
                     .solve([](const Site<dim> &site) { return 1. * site.material; }, {{4, 1.}});
  EXPECT_LT(u.relative_error([](const Point<dim> &x) { return 2 - x.square(); }), bound);
}

TEST(ConvertMesh, KeepsIdsAndManifolds) {
  convert_ball<2>(10, 1e-10);
  convert_ball<3>(8, 1e-7);
}

/// Each way in which two faces can be turned against each other comes up.
template <int dim>
void join_turned_box(const unsigned seed) {
  std::mt19937 random(seed);
  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  make_scrambled_box(mesh, 2, 0., random);
  steklov::make_periodic(mesh, 0, 1);
  steklov::make_periodic(mesh, 3, 2);
  mesh.refine_global(3 - dim);
  Operator<dim> op;
  op.reaction = 1;
  const auto wave = [](const Point<dim> &x) { return std::sin(2 * M_PI * (x[0] + x[1]) + 1); };
  const auto u =
      Solver<dim>(mesh, op, {14})
          .solve([&](const Point<dim> &x) { return (1 + 8 * M_PI * M_PI) * wave(x); }, wave);
  EXPECT_LT(u.relative_error(wave), 1e-9) << seed;
}

TEST(MakePeriodic, FindsTheShiftOnScrambledBoxes) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    join_turned_box<2>(seed);
    join_turned_box<3>(seed);
  }
}

} // namespace
} // namespace steklov::tests
