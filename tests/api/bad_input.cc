// Each kind of bad input gets an error that names its cause.

#include "problems.h"

namespace steklov::tests {
namespace {

template <int dim>
std::string build_error(const Triangulation<dim> &mesh, const Operator<dim> &op = {},
                        const Settings<dim> &settings = {}) {
  return error_of([&] { Solver<dim>(mesh, op, settings); });
}

class BadInput : public testing::Test {
protected:
  BadInput() { make_box(mesh, 2); }

  Triangulation<2> mesh;
  Operator<2> op;
};

TEST_F(BadInput, OrderOutOfRange) {
  for (const unsigned p : {0U, 3U, 65U, -1U})
    EXPECT_TRUE(says(build_error(mesh, op, {p}), {"from 4 to 64"}));
}

TEST_F(BadInput, BoundaryIds) {
  op.neumann = {7};
  EXPECT_TRUE(says(build_error(mesh, op), {"id 7", "0, 1, 2, 3"}));
  op.neumann = {1};
  op.robin[1] = 1;
  EXPECT_TRUE(says(build_error(mesh, op), {"both a Neumann and a Robin"}));

  make_periodic(mesh, 0);
  const Solver<2> solver(mesh, {});
  EXPECT_TRUE(says(error_of([&] { solver.solve(0, {{2, 1.}}); }), {"nothing for boundary id 3"}));
  EXPECT_TRUE(says(error_of([&] { solver.solve(0, {{0, 1.}, {2, 1.}, {3, 1.}}); }), {"periodic"}));
}

TEST_F(BadInput, InvertedAndDegenerateCells) {
  Point<2> &middle = mesh.begin_active()->vertex(3);
  middle = {0.1, 0.1};
  EXPECT_TRUE(says(build_error(mesh), {"inverted", "(0.1, 0.1)"}));
  middle = {0.25, 0.25};
  EXPECT_TRUE(says(build_error(mesh), {"degenerate", "(0.25, 0.25)"}));
}

TEST_F(BadInput, BadMaps) {
  Settings<2> settings;
  settings.map = [](const Point<2> &x) { return Point<2>(std::abs(x[0] - 0.5), x[1]); };
  EXPECT_TRUE(says(build_error(mesh, op, settings), {"inverted"}));
  settings.map = [](const Point<2> &x) { return Point<2>(x[0], 0); };
  EXPECT_TRUE(says(build_error(mesh, op, settings), {"degenerate"}));
  settings.map = [](const Point<2> &x) { return Point<2>(1 / x[0], x[1]); };
  EXPECT_TRUE(says(build_error(mesh, op, settings), {"map is not finite at (0, 0)"}));
}

TEST_F(BadInput, UnsupportedMeshes) {
  Triangulation<3> wedge;
  EXPECT_TRUE(says(build_error(wedge), {"no cells"}));
  dealii::GridGenerator::reference_cell(wedge, dealii::ReferenceCells::Wedge);
  EXPECT_TRUE(says(build_error(wedge), {"wedges", "convert_mesh"}));
}

TEST_F(BadInput, HangingVertexOffItsFace) {
  refine_where(mesh, [](const auto &cell) { return cell->index() == 0; });
  mesh.begin(0)->child(1)->vertex(3)[0] += 0.01;
  EXPECT_TRUE(says(build_error(mesh), {"hanging vertex at (0.51, 0.25)"}));
}

TEST_F(BadInput, DiffusionNotPositive) {
  op.diffusion = [](const Point<2> &x) { return x[0] > 0.5 && x[1] > 0.5 ? -1 : 1; };
  EXPECT_TRUE(says(build_error(mesh, op), {"not positive definite at (0.75, 0.75)"}));
  op.diffusion = Tensor<2, 2>({{1, 2}, {2, 1}});
  EXPECT_TRUE(says(build_error(mesh, op), {"not positive definite"}));
  op.diffusion = 0;
  EXPECT_TRUE(says(build_error(mesh, op), {"not positive definite"}));

  Operator<2, Complex> hyperbolic;
  hyperbolic.diffusion = Complex(1, 1) * Tensor<2, 2>({{1, 0}, {0, -1}});
  EXPECT_TRUE(says(error_of([&] { Solver<2, Complex>(mesh, hyperbolic); }), {"not positive"}));
}

TEST_F(BadInput, ValuesThatAreNotFinite) {
  const auto bad = [](const Point<2> &x) { return std::sqrt(0.9 - x[0]); };
  const Solver<2> solver(mesh, op);
  EXPECT_TRUE(says(error_of([&] { solver.solve(bad, 0); }), {"source f is not finite at (0.9"}));
  EXPECT_TRUE(says(error_of([&] { solver.solve(0, bad); }), {"boundary value is not finite"}));
  EXPECT_TRUE(says(error_of([&] { solver.solve(0, 1e308); }), {"overflow"}));
  EXPECT_LT(solver.solve(0, 1).relative_error(1), 1e-13); // Errors leave the solver whole.

  op.reaction = bad;
  EXPECT_TRUE(says(build_error(mesh, op), {"c is not finite at (0.9"}));
  op.reaction = std::nan("");
  EXPECT_TRUE(says(build_error(mesh, op), {"c is not finite"}));
}

TEST_F(BadInput, ChangedMesh) {
  const auto expect_noticed =
      [](const std::function<void(std::unique_ptr<Triangulation<2>> &)> &change) {
        auto changing = std::make_unique<Triangulation<2>>();
        make_box(*changing, 2);
        const Solver<2> solver(*changing, {});
        change(changing);
        EXPECT_TRUE(says(error_of([&] { solver.solve(1, 0); }), {"mesh has changed"}));
      };
  expect_noticed([](auto &m) { m->refine_global(); });
  expect_noticed([](auto &m) { dealii::GridTools::scale(2, *m); });
  expect_noticed([](auto &m) { m->begin_active()->vertex(3)[0] += 1e-9; });
  expect_noticed([](auto &m) { m->begin_active()->face(0)->set_boundary_id(9); });
  expect_noticed([](auto &m) { m.reset(); });
}

TEST_F(BadInput, TooLargeIsRefusedWithItsSize) {
  Triangulation<3> large;
  make_box(large, 24);
  EXPECT_THROW(Solver<3>(large, {}, {48}), TooLarge);

  Triangulation<3> medium;
  make_box(medium, 8);
  Settings<3> settings(8, NodeFamily::chebyshev);
  settings.memory_gb = 0.4;
  EXPECT_TRUE(says(build_error(medium, {}, settings), {"needs about", "0.4 GB are available"}));
  settings.family = NodeFamily::automatic;
  settings.nodes = 24;
  EXPECT_TRUE(says(build_error(medium, {}, settings), {"needs about", "0.4 GB are available"}));
}

} // namespace
} // namespace steklov::tests
