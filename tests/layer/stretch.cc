// The matched layer as data: how it travels with an operator, and what it does to coefficients.

#include "common.h"
#include "problems.h"

#include <steklov/matched_layer.h>
#include <steklov/time_stepper.h>

namespace steklov::tests {
namespace {

/// A point source in free space, within a layer around [-1, 1]^2.
class FreeSpace : public testing::Test {
protected:
  double error_with(const Operator<2, Complex> &op) const {
    Load<2, Complex> load;
    load.points = {{source}};
    const Solver<2, Complex> solver(mesh, op, by_method<2>(18, Method::automatic));
    const double kr = k * receiver.distance(source);
    const Complex exact = Complex(-std::cyl_neumann(0, kr), std::cyl_bessel_j(0, kr)) / 4.;
    return std::abs(solver.solve({load})[0].value(receiver) / exact - 1.);
  }

  const double k = 12;
  const Point<2> source{0.1, -0.2}, receiver{0.7, 0.6};
  const Triangulation<2> mesh = cube_mesh<2>(6, -1.5, 1.5);
  const MatchedLayer<2> layer{{-1, -1}, {1, 1}, 0.5, k};
};

TEST_F(FreeSpace, LayerGoesAlongWithTheCoefficients) {
  const Operator<2, Complex> op = layer.apply(helmholtz<2, Complex>(k));
  EXPECT_LT(error_with(op), 1e-7);
  EXPECT_LT(error_with({op.diffusion, op.convection, op.reaction}), 1e-7);
}

TEST_F(FreeSpace, LayerStretchesACoefficientThatIsSetAfterIt) {
  Operator<2, Complex> op = layer.apply({});
  op.reaction = -k * k;
  EXPECT_LT(error_with(op), 1e-7);
}

TEST_F(FreeSpace, OneLayerForEachAxisActsAsOneAroundTheBox) {
  const MatchedLayer<2> in_x{{-1, -9}, {1, 9}, 0.5, k}, in_y{{-9, -1}, {9, 1}, 0.5, k};
  EXPECT_LT(error_with(in_y.apply(in_x.apply(helmholtz<2, Complex>(k)))), 1e-7);
}

TEST_F(FreeSpace, LayerWithoutAWaveGetsAWarning) {
  Settings<2> settings(6);
  settings.warning = [](const std::string &) {};
  EXPECT_TRUE(says(Solver<2, Complex>(mesh, layer.apply({}), settings).warnings(), {"no wave"}));
}

TEST_F(FreeSpace, LayerIsRefusedInTimeStepping) {
  EXPECT_TRUE(
      refuses([&] { TimeStepper<2, Complex>(mesh, layer.apply({}), 0., 0.1); }, "one frequency"));
}

} // namespace
} // namespace steklov::tests
