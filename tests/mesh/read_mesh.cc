// The readers as C++ users get them. tests/command/ tries the formats and their faults.

#include "problems.h"
#include "scrambled_box.h"

#include <steklov/mesh.h>
#include <steklov/mesh_summary.h>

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

TEST(MeshSource, TellsTheDimensionAndGroupsBeforeItIsUsedUp) {
  MeshSource source(EXAMPLES "coaxial.geo", 0.3, MPI_COMM_WORLD);
  EXPECT_EQ(source.dimension(), 2U);
  const auto core = source.groups().boundary_ids("core");

  double n_cells = 0;
  MeshOptions<2> options;
  options.check_size = [&](const double n) { n_cells = n; };
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  EXPECT_EQ(read_mesh(mesh, std::move(source), options).boundary_ids("core"), core);
  EXPECT_EQ(n_cells, mesh.n_global_active_cells());
  // NOLINTNEXTLINE(bugprone-use-after-move)
  EXPECT_TRUE(says(error_of([&] { source.dimension(); }), {"used up"}));
}

TEST(MeshSource, RefusesWhatDoesNotFit) {
  const std::string plate = EXAMPLES "step-7/plate.msh";
  Triangulation<3> solid;
  EXPECT_TRUE(says(error_of([&] { read_mesh(solid, MeshSource(plate)); }), {"plate.msh", "flat"}));
  Triangulation<2> mesh;
  EXPECT_TRUE(says(error_of([&] { read_mesh(mesh, MeshSource(plate), {0.1}); }), {"cell size"}));
  const auto refuse = [](double) { throw TooLarge("Too many cells."); };
  EXPECT_THROW(read_mesh(mesh, plate, {0, {}, refuse}), TooLarge);
  EXPECT_EQ(mesh.n_levels(), 0U);
}

TEST(MeshGroup, IsFoundByNumberThenNameThenAnyCase) {
  const std::vector<MeshGroup> groups{{1, "2", {1}}, {2, "Wall", {2}}, {{}, "wall", {3}}};
  EXPECT_EQ(find_group(groups, "2")->label(), "2 'Wall'");
  EXPECT_EQ(find_group(groups, "wall")->label(), "'wall'");
  EXPECT_EQ(find_group(groups, "WALL")->ids, (std::set{2U, 3U}));
  EXPECT_FALSE(find_group(groups, "roof"));
}

TEST(DescribeMesh, MeasuresTheCurvedGroups) {
  const MeshSummary summary = describe_mesh(EXAMPLES "coaxial.geo");
  EXPECT_EQ(summary.dimension, 2U);
  EXPECT_FALSE(summary.order);
  EXPECT_EQ(summary.cells.at(0).first, "triangles");
  EXPECT_NEAR(summary.volume, M_PI, 1e-11);
  EXPECT_NEAR(summary.lower[1], -1, 1e-3);
  ASSERT_EQ(std::count_if(summary.boundaries.begin(), summary.boundaries.end(),
                          [](const MeshGroup &group) { return group.is_inner; }),
            1);
  for (const MeshSummary::Group &group : summary.boundaries)
    if (group.is_inner) {
      EXPECT_NEAR(group.measure, M_PI / 2, 1e-11);
      EXPECT_EQ(group.centroid, (std::array{0., 0., 0.}));
    }
  EXPECT_TRUE(says(error_of([] { describe_mesh("absent.msh"); }), {"absent.msh"}));
}

TEST(ConvertMesh, BendsRoundFaces) {
  Triangulation<2> straight, mesh;
  dealii::GridGenerator::hyper_ball_balanced(straight);
  straight.set_all_manifold_ids(dealii::numbers::flat_manifold_id);
  const MeshOptions<2> off_centre{0, {{"0", {0.5, 0}, {}, "line 3: "}}};
  EXPECT_TRUE(says(error_of([&] { convert_mesh(mesh, straight, off_centre); }),
                   {"line 3: the boundary 0 does not have this shape"}));
  EXPECT_TRUE(says(error_of([&] { convert_mesh(mesh, straight, {0.1}); }), {"size"}));
  convert_mesh(mesh, straight, {0, {{"0"}}});
  EXPECT_NEAR(dealii::GridTools::volume(mesh, dealii::MappingQ<2>(6)), M_PI, 1e-10);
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
  const auto owner = mesh_for_turned_cells<dim>();
  Triangulation<dim> &mesh = *owner;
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

TEST(MakePeriodic, TakesGroupsAndADirection) {
  Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1, true);
  const MeshGroup left{0, "left", {0}}, right{1, "right", {1}};
  EXPECT_TRUE(says(error_of([&] { make_periodic(mesh, left, right, 1); }), {"'left'", "(y)"}));
  EXPECT_TRUE(says(error_of([&] { make_periodic(mesh, left, right, 2); }), {"below 2"}));
  EXPECT_TRUE(says(error_of([&] { make_periodic(mesh, left, left); }), {"different"}));
  make_periodic(mesh, left, right, 0);
  EXPECT_EQ(mesh.get_periodic_face_map().size(), 4U);
}

} // namespace
} // namespace steklov::tests
