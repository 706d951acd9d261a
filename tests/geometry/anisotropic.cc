#include "scrambled_box.h"

namespace steklov::tests {
namespace {

template <int dim>
void cut_at_random(Triangulation<dim> &mesh, const unsigned n_rounds, Random &random) {
  for (unsigned round = 0; round < n_rounds; ++round) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (random() % 4 == 0)
        cell->set_refine_flag(dealii::RefinementCase<dim>(1 + random() % ((1U << dim) - 1)));
    mesh.execute_coarsening_and_refinement();
  }
}

template <int dim>
void check_random(const unsigned seed) {
  SCOPED_TRACE(seed);
  Random random(seed);
  Triangulation<dim> mesh;
  const bool is_curved = seed % 2 == 1;
  if (is_curved)
    dealii::GridGenerator::hyper_shell(mesh, {}, 0.7, 1, dim == 2 ? 5 : 6);
  else
    make_scrambled_box(mesh, 2, 0.2, random);
  cut_at_random(mesh, dim == 2 ? 4 : 2, random);
  Settings<dim> settings(dim == 2 ? 16 : is_curved ? 13 : 9);
  settings.method = dim == 3 || seed % 4 < 2 ? Method::two_grid : Method::direct;
  settings.estimate = Estimate::never;
  EXPECT_LT(helmholtz_error(mesh, 1, standing_wave<dim>(1), settings), dim == 2 ? 1e-10 : 1e-6);
}

TEST(Anisotropic, RandomCutsIn2D) {
  for (unsigned seed = 0; seed < 24; ++seed)
    check_random<2>(seed);
}

TEST(Anisotropic, RandomCutsIn3D) {
  for (unsigned seed = 0; seed < 12; ++seed)
    check_random<3>(seed);
}

template <int dim>
void check_boundary_layer() {
  const double width = 1e-3, decay = std::hypot(1 / width, 2 * M_PI);
  Triangulation<dim> mesh;
  make_box(mesh, 2);
  if (dim == 2) // In 3D, deal.II cannot cut periodic faces one way.
    make_periodic(mesh, 0);
  for (unsigned round = 0; round < 9; ++round) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->at_boundary(2) && (round < 8 || cell->at_boundary(0)))
        cell->set_refine_flag(dealii::RefinementCase<dim>::cut_y);
    mesh.execute_coarsening_and_refinement();
  }
  const auto exact = [=](const Point<dim> &x) {
    return std::exp(-decay * x[1]) * std::cos(2 * M_PI * x[0] + 1);
  };
  const auto u = Solver<dim>(mesh, {width * width, {}, 1.}, {14}).solve(0., exact);
  EXPECT_LT(u.l2_norm(exact) / u.l2_norm(), 1e-8);
}

TEST(Anisotropic, ABoundaryLayerInAPeriodicChannel) {
  check_boundary_layer<2>();
  check_boundary_layer<3>();
}

} // namespace
} // namespace steklov::tests
