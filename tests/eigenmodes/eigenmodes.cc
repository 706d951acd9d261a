#include "common.h"

#include <steklov/eigenmodes.h>
#include <steklov/matched_layer.h>
#include <steklov/mesh.h>

#include <boost/math/special_functions/bessel.hpp>

namespace {

template <typename Modes>
double largest_error(const Modes &found, std::vector<double> exact) {
  std::sort(exact.begin(), exact.end());
  double largest = 0;
  for (std::size_t n = 0; n < found.modes.size(); ++n)
    largest = std::max(largest, std::abs(found.modes[n].value - exact[n]) / std::max(exact[n], 1.));
  return largest;
}

template <int dim>
void match_bessels_zeros(const Settings<dim> &settings) {
  MeshOnRanks<dim> mesh;
  GridGenerator::hyper_ball(mesh);
  std::vector<double> exact;
  for (int order = 0; order < 9; ++order)
    for (int n = 1; n < 5; ++n)
      exact.insert(exact.end(), dim == 3 ? 2 * order + 1 : 1 + (order > 0),
                   std::pow(boost::math::cyl_bessel_j_zero(order + (dim - 2) / 2., n), 2));
  const auto found = find_eigenmodes(mesh, Operator<dim>(), {20}, settings);
  ASSERT_EQ(found.modes.size(), 20U);
  EXPECT_LT(shown("error", largest_error(found, exact)), 1e-10);
  for (const unsigned n : {1, 2})
    EXPECT_NEAR(found.modes[1].mode.integral_of([&](const Site<dim> &site) {
      return site.value(found.modes[1].mode) * site.value(found.modes[n].mode);
    }),
                n == 1, 1e-7);
}

TEST(EigenmodesOnRanks, OfTheDisc) {
  match_bessels_zeros(by_method<2>(20, Method::direct));
  match_bessels_zeros(by_method<2>(20, Method::two_grid));
  match_bessels_zeros(by_method<2>(26, Method::direct, NodeFamily::chebyshev));
}

TEST(Eigenmodes, OfTheBall) {
  Settings<3> settings(16);
  settings.estimate = Estimate::never;
  match_bessels_zeros(settings);
}

TEST(EigenmodesOnRanks, OfARigidRoomStartAtTheShift) {
  MeshOnRanks<3> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, M_PI);
  Operator<3> op;
  op.neumann = {0};
  const auto found = find_eigenmodes(mesh, op, {8, 0., 0.5}, by_method<3>(6, Method::automatic));
  const double error = largest_error(found, {0, 2, 2, 2, 4, 4, 4, 6});
  EXPECT_LT(error, 1e-6);
  EXPECT_NEAR(std::log10(*found.modes[7].estimated_error / error), 0, 0.3);
  EXPECT_NEAR(found.modes[0].mode.value({1, 2, 3}), std::sqrt(2 / std::pow(M_PI, 3)), 1e-10);
}

TEST(EigenmodesOnRanks, HaveBlochsPhases) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 2 * M_PI, true);
  make_periodic(mesh, 0, 1);
  make_periodic(mesh, 2, 3);
  Operator<2, Complex> op;
  op.bloch = Point<2>(0.3, 0.5);
  std::vector<double> exact;
  for (int n = 0; n < 25; ++n)
    exact.push_back(std::pow(n % 5 - 1.7, 2) + std::pow(std::floor(n / 5.) - 1.5, 2));
  EXPECT_LT(largest_error(find_eigenmodes(mesh, op, {8}, {12}), exact), 1e-10);
}

TEST(EigenmodesOnRanks, DoNotDependOnTheUnits) {
  for (const double side : {1e-10, 1e7}) {
    MeshOnRanks<2> mesh;
    GridGenerator::subdivided_hyper_cube(mesh, 2, 0, side);
    const auto found = find_eigenmodes(mesh, Operator<2>(), {3}, {12});
    for (const unsigned n : {0, 1, 2})
      EXPECT_NEAR(found.modes[n].value * std::pow(side / M_PI, 2), n == 0 ? 2 : 5, 1e-11);
  }
}

// The stiff half holds the other as a wall would.
TEST(EigenmodesOnRanks, OfAHighContrastHaveTheirOwnEstimate) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1);
  Operator<2> op;
  op.diffusion = [](const Point<2> &x) { return x[0] < 0.5 ? 1e8 : 1.; };
  const auto found = find_eigenmodes(mesh, op, {1}, {6});
  const double error = largest_error(found, {5 * M_PI * M_PI});
  EXPECT_NEAR(std::log10(*found.modes[0].estimated_error / error), 0, 0.3);
}

// To first order, a well lowers the eigenvalue by its integral times the mode's square there.
TEST(EigenmodesOnRanks, TheEstimateSeesWhatLiesBetweenTheNodes) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1);
  const double width = 0.012;
  const auto spot = [&](const Point<2> &x) {
    return std::exp(-x.distance_square({0.25, 0.25}) / (width * width)) / (M_PI * width * width);
  };
  Operator<2> well;
  well.reaction = [&](const Point<2> &x) { return -0.01 * spot(x); };
  EXPECT_NEAR(*find_eigenmodes(mesh, well, {1}, {10}).modes[0].estimated_error * 2 * M_PI * M_PI,
              0.01, 1e-3);
  const auto weight = [&](const Point<2> &x) { return 1 + 1e-3 * spot(x); };
  EXPECT_NEAR(*find_eigenmodes(mesh, Operator<2>(), {1, 0., weight}, {10}).modes[0].estimated_error,
              1e-3, 1e-4);
}

TEST(EigenmodesOnRanks, ThatCannotBeFoundSayWhy) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0, 1);
  Operator<2> op;
  const auto corner = [](const Point<2> &x) { return x.norm() < 0.05 ? 1. : 0.; };
  EXPECT_TRUE(refuses([&] { find_eigenmodes(mesh, op, {4, 0., corner}, {10}); }, "weight is zero"));
  op.reaction = 1e8;
  EXPECT_NEAR(find_eigenmodes(mesh, op, {4}, {8}).modes[3].value - 1e8, 8 * M_PI * M_PI, 1e-3);
  op.reaction = 1e13;
  EXPECT_TRUE(refuses([&] { find_eigenmodes(mesh, op, {4}, {14}); }, "Search from 9.9"));
}

/// Cuts each triangle in three, and then the cells at re-entrant corners again and again.
double drum(const std::vector<std::array<double, 6>> &triangles, const unsigned count,
            const unsigned p, std::vector<double> &values) {
  std::vector<Point<2>> vertices;
  std::vector<dealii::CellData<2>> cells;
  std::map<unsigned, double> angles;
  for (const auto &corners : triangles) {
    auto &own = cells.emplace_back(3).vertices;
    for (unsigned c = 0; c < 3; ++c) {
      const auto at = [&](const unsigned d) {
        return Point<2>(corners[2 * (d % 3)], corners[2 * (d % 3) + 1]);
      };
      own[c] = std::find(vertices.begin(), vertices.end(), at(c)) - vertices.begin();
      if (own[c] == vertices.size())
        vertices.push_back(at(c));
      angles[own[c]] += std::acos((at(c + 1) - at(c)) * (at(c + 2) - at(c)) /
                                  (at(c + 1).distance(at(c)) * at(c + 2).distance(at(c))));
    }
  }
  Triangulation<2> simplices, mesh;
  simplices.create_triangulation(vertices, cells, {});
  convert_mesh(mesh, simplices);
  for (unsigned level = 0; level < 16; ++level) {
    for (const auto &cell : mesh.active_cell_iterators())
      for (const auto &[v, angle] : angles)
        for (const unsigned c : cell->vertex_indices())
          if (cell->vertex(c) == vertices[v] && std::abs(std::remainder(M_PI / angle, 1)) > 1e-6 &&
              (angle > M_PI || level < 6))
            cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }
  const auto found = find_eigenmodes(mesh, Operator<2>(), {count}, {p});
  for (const auto &mode : found.modes)
    values.push_back(mode.value);
  return *found.modes[0].estimated_error;
}

TEST(Eigenmodes, OfTheLShape) {
  std::vector<double> values;
  const double estimate = drum({{0, 0, 1, 0, 1, 1},
                                {0, 0, 1, 1, 0, 1},
                                {0, 0, 0, 1, -1, 1},
                                {0, 0, -1, 1, -1, 0},
                                {0, 0, -1, 0, -1, -1},
                                {0, 0, -1, -1, 0, -1}},
                               1, 10, values);
  const double error = std::abs(values[0] - 9.6397238440219);
  EXPECT_LT(shown("error", error), 1e-8);
  EXPECT_NEAR(std::log10(estimate * values[0] / error), 0, 1);
}

TEST(Eigenmodes, OfGordonWebbAndWolpertsDrumsAgree) {
  std::vector<double> first, second;
  drum({{-1, -1, 1, -1, 1, 1},
        {1, -1, 1, -3, 3, -1},
        {1, -1, 3, -1, 1, 1},
        {3, -1, 3, 1, 1, 1},
        {-1, -1, 1, 1, -1, 1},
        {-1, -1, -1, 1, -3, 1},
        {-3, 1, -1, 1, -1, 3}},
       6, 10, first);
  drum({{-1, -3, -1, -1, -3, -1},
        {-3, -1, -1, -1, -3, 1},
        {-1, -1, -1, 1, -3, 1},
        {-1, -1, 1, 1, -1, 1},
        {-1, -1, 1, -1, 1, 1},
        {1, -1, 3, 1, 1, 1},
        {1, 1, 3, 1, 1, 3}},
       6, 10, second);
  for (unsigned n = 0; n < first.size(); ++n)
    EXPECT_NEAR(first[n], second[n], 1e-7);
}

// A slab of index 3 on a soft wall rings where tan(3 k) = -3i.
TEST(Eigenmodes, WithALayerAreResonances) {
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {3, 1}, {0, 0}, {3, 0.05}, true);
  Operator<2, Complex> op;
  op.neumann = {2, 3};
  const auto weight = [](const Point<2> &x) { return x[0] < 1 ? 9. : 1.; };
  const auto layer = MatchedLayer<2>{{-1, -1}, {2, 1}, 1, 3, 1e-12};
  // A multiple of the weight in c only shifts the eigenvalues, here to near zero or far from it.
  for (const double offset : {0., -6.85, 1e5}) {
    op.reaction = [&](const Point<2> &x) { return offset * weight(x); };
    const auto found = find_eigenmodes(mesh, layer.apply(op), {3, 7. + offset, weight}, {26});
    for (const auto &[value, error, mode] : found.modes) {
      const Complex k = std::sqrt(value - offset);
      EXPECT_LT(std::abs(std::tan(3. * k) + Complex(0, 3)), 1e-4) << value;
    }
  }
}

TEST(Eigenmodes, APoorlyResolvedResonanceIsNotDroppedInSilence) {
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {4, 1}, {0, 0}, {4, 0.1}, true);
  Operator<2, Complex> op;
  op.neumann = {2, 3};
  const auto weight = [](const Point<2> &x) { return x[0] < 1 ? 9. : 1.; };
  const Complex exact = std::pow(Complex(3.5 * M_PI, -std::log(2) / 2) / 3., 2);
  Settings<2> settings(10);
  std::string warning;
  settings.warning = [&](const std::string &message) { warning = message; };
  find_eigenmodes(mesh, MatchedLayer<2>{{-1, -1}, {2, 1}, 2, 3.6}.apply(op), {1, exact, weight},
                  settings);
  EXPECT_NE(warning.find("(13.4"), std::string::npos) << warning;
}

} // namespace
