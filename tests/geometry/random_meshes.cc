// Quadratic solutions must be reproduced on any mesh of multilinear cells.

#include "scrambled_box.h"

namespace steklov::tests {
namespace {

/// A random quadratic u, and random coefficients: a is linear, unsymmetric and positive.
template <int dim>
struct Quadratic {
  /// Nothing depends on the coordinate `invariant_axis`, if there is one.
  explicit Quadratic(Random &random, const unsigned invariant_axis = dim) {
    for (unsigned i = 0; i < dim; ++i) {
      const double varies = i != invariant_axis;
      slope[i] = varies * draw(random);
      a_slope[i] = 0.1 * varies * draw(random);
      b[i] = draw(random);
      for (unsigned j = 0; j < dim; ++j) {
        hessian[i][j] = hessian[j][i] = varies * (j != invariant_axis) * draw(random);
        a0[i][j] = (i == j) + 0.2 * draw(random);
      }
    }
  }

  double u(const Point<dim> &x) const { return 1 + slope * x + x * (hessian * x) / 2; }
  Tensor<2, dim> a(const Point<dim> &x) const { return (1 + a_slope * x) * a0; }
  double c(const Point<dim> &x) const { return 2 + std::sin(slope * x); }

  /// The error with Neumann data on the boundaries `neumann`, and Dirichlet data elsewhere.
  double error(const Triangulation<dim> &mesh, const Settings<dim> &settings,
               const std::set<dealii::types::boundary_id> &neumann = {}) const {
    Operator<dim> op;
    op.diffusion = [&](const Point<dim> &x) { return a(x); };
    op.convection = b;
    op.reaction = [&](const Point<dim> &x) { return c(x); };
    op.neumann = neumann;
    const auto source = [&](const Point<dim> &x) {
      const Tensor<1, dim> gradient = slope + hessian * x;
      return b * gradient + c(x) * u(x) - a_slope * (a0 * gradient) - trace(a(x) * hessian);
    };
    const auto data = [&](const Site<dim> &site) {
      const Point<dim> &x = site.point;
      return neumann.count(site.boundary) ? site.normal * (a(x) * (slope + hessian * x)) : u(x);
    };
    return Solver<dim>(mesh, op, settings)
        .solve(source, data)
        .relative_error([&](const Point<dim> &x) { return u(x); });
  }

  Tensor<1, dim> slope, a_slope, b;
  Tensor<2, dim> hessian, a0;
};

template <int dim>
Settings<dim> mixed_orders(const unsigned seed) {
  Settings<dim> settings(6, seed % 2 ? NodeFamily::legendre : NodeFamily::chebyshev);
  settings.nodes_of_cell = [seed](const auto &cell) {
    return 6 + unsigned(Random(seed * 1000 + cell->active_cell_index())() % 5);
  };
  return settings;
}

template <int dim>
void check_distorted() {
  for (unsigned seed = 0; seed < 4; ++seed) {
    Random random(seed);
    Triangulation<dim> mesh;
    make_scrambled_box(mesh, 3, 0.25, random);
    // The weak form is exact while the flux, here of degree 4, has at most degree p - 3.
    const Settings<dim> settings(6 + seed % 2,
                                 seed % 2 ? NodeFamily::legendre : NodeFamily::chebyshev);
    EXPECT_LT(Quadratic<dim>(random).error(mesh, settings), 1e-11) << seed;
  }
}

TEST(RandomMeshes, Distorted) {
  check_distorted<2>();
  check_distorted<3>();
}

/// The fewest nodes with which each family is exact.
template <int dim>
std::array<Settings<dim>, 2> both_families() {
  return {{{6, NodeFamily::chebyshev}, {7, NodeFamily::legendre}}};
}

TEST(RandomMeshes, AllEightFaceOrientations) {
  Random random(1);
  const auto harmonic = [](const Point<3> &x) {
    return x[0] * x[1] + x[1] * x[1] - x[2] * (x[2] + 3);
  };
  for (unsigned bits = 0; bits < 16; ++bits)
    for (const Settings<3> &settings : both_families<3>()) {
      Triangulation<3> mesh;
      dealii::GridGenerator::non_standard_orientation_mesh(mesh, bits & 1, bits & 2, bits & 4,
                                                           bits & 8);
      EXPECT_LT(Quadratic<3>(random).error(mesh, settings), 1e-11) << bits;
      EXPECT_LT(helmholtz_error(mesh, 0, harmonic, settings), 1e-11) << bits;

      refine_where(mesh, [&](const auto &cell) { return cell->index() == int(bits % 2); });
      EXPECT_LT(Quadratic<3>(random).error(mesh, settings), 1e-11) << bits;
      EXPECT_LT(helmholtz_error(mesh, 0, harmonic, settings), 1e-11) << bits;
    }
}

template <int dim>
void check_hanging(const unsigned n_seeds, const bool periodic) {
  for (unsigned seed = 0; seed < n_seeds; ++seed) {
    Random random(seed);
    Triangulation<dim> mesh;
    make_scrambled_box(mesh, 2, 0.2, random);
    if (periodic)
      make_periodic(mesh, seed % dim);
    for (unsigned round = 0; round < 5 - dim; ++round) {
      const unsigned chosen = random() % mesh.n_active_cells();
      refine_where(mesh, [&](const auto &cell) { return cell->active_cell_index() == chosen; });
    }
    const Quadratic<dim> problem(random, periodic ? seed % dim : dim);
    EXPECT_LT(problem.error(mesh, mixed_orders<dim>(seed), {2 * ((seed + 1) % dim)}), 1e-9) << seed;
  }
}

TEST(RandomMeshes, HangingFacesAndMixedOrders) {
  check_hanging<2>(10, false);
  check_hanging<3>(3, false);
}

TEST(RandomMeshes, HangingPeriodicFaces) {
  check_hanging<2>(10, true);
  check_hanging<3>(3, true);
}

TEST(RandomMeshes, PeriodicInEveryOrientation) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    Random random(seed);
    Triangulation<3> mesh;
    make_scrambled_box(mesh, 2, 0.2, random);
    make_periodic(mesh, seed % 3);
    for (const Settings<3> &settings : both_families<3>())
      EXPECT_LT(Quadratic<3>(random, seed % 3).error(mesh, settings), 1e-10) << seed;
  }
}

// With no Dirichlet face, only the edge penalty fixes the modes that chebyshev leaves cannot see.
TEST(RandomMeshes, AllNeumannWithCrossTerms) {
  Random random(5);
  Triangulation<2> square;
  make_scrambled_box(square, 4, 0.2, random);
  Triangulation<3> cube;
  make_scrambled_box(cube, 2, 0.2, random);
  for (const auto &[p, family] : {std::pair(6U, NodeFamily::chebyshev),
                                  {7, NodeFamily::chebyshev},
                                  {7, NodeFamily::legendre}}) {
    EXPECT_LT(Quadratic<2>(random).error(square, {p, family}, {0, 1, 2, 3}), 1e-10);
    EXPECT_LT(Quadratic<3>(random).error(cube, {p, family}, {0, 1, 2, 3, 4, 5}), 1e-10);
  }
}

TEST(RandomMeshes, BoxesBesideSkewedCells) {
  Triangulation<3> mesh;
  make_box(mesh, 3);
  mesh.begin_active()->vertex(7) += Point<3>(0.05, -0.03, 0.04);
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre})
    EXPECT_LT(helmholtz_error(mesh, 3, standing_wave<3>(3), {9, family}), 1e-8);
}

TEST(RandomMeshes, OneCellThatIsItsOwnNeighbour) {
  Triangulation<2> mesh;
  make_box(mesh, 1);
  make_periodic(mesh, 0);
  make_periodic(mesh, 1);
  const auto exact = [](const Point<2> &x) { return 1 + std::sin(2 * M_PI * (x[0] + x[1]) + 1); };
  const auto source = [&](const Point<2> &x) {
    return exact(x) + 8 * M_PI * M_PI * (exact(x) - 1);
  };
  Operator<2> op;
  op.reaction = 1;
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre})
    EXPECT_LT(Solver<2>(mesh, op, {24, family}).solve(source, {}).relative_error(exact), 1e-10);
}

} // namespace
} // namespace steklov::tests
