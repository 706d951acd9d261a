// The errors of many loads, which share a few richer solves.

#include "common.h"
#include "problems.h"
#include "scrambled_box.h"

#include <steklov/matched_layer.h>

namespace steklov::tests {
namespace {

/// The share of the estimates that lie within a factor of 10 of the errors. None may be 100 times
/// too low.
class Fairness {
public:
  void add(const double error, const double estimate) {
    EXPECT_LT(error, 100 * estimate);
    ++n_all;
    n_fair += std::abs(std::log10(estimate / error)) < 1;
  }
  double share() const { return n_fair / n_all; }

private:
  double n_all = 0, n_fair = 0;
};

/// The share of fair errors in a survey in open space.
double survey(const unsigned p, const double reflection) {
  MeshOnRanks<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 10, -1.25, 1.25, true);
  const double k = 22;
  const Solver<2, Complex> solver(
      mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.25, k, reflection}.apply(helmholtz<2, Complex>(k)),
      {p});
  Random random(1);
  std::vector<Load<2, Complex>> loads(60);
  for (Load<2, Complex> &load : loads) // Their sizes differ widely.
    load.points = {{{0.8 * draw(random), 0.7}, std::pow(1e3, draw(random))}};
  Outputs<2, Complex> outputs;
  for (unsigned i = 0; i < 30; ++i)
    outputs.probes.emplace_back(draw(random), draw(random));

  Fairness fairness;
  const auto solutions = solver.solve(loads);
  solver.record(loads, outputs, [&](const std::size_t s, const Measurements<Complex> &measured) {
    const Measurements<Complex> kept = solutions[s].measure(outputs);
    const auto &[position, amplitude] = loads[s].points[0];
    for (std::size_t i = 0; i < outputs.probes.size(); ++i) {
      const double kr = k * position.distance(outputs.probes[i]);
      const Complex exact = amplitude * Complex(-y0(kr), j0(kr)) / 4.;
      fairness.add(std::abs(measured.probes[i].value - exact), measured.probe_errors[i]);
      fairness.add(std::abs(kept.probes[i].value - exact), kept.probe_errors[i]);
    }
  });
  return fairness.share();
}

TEST(ManyLoads, ASurveyOnRanks) {
  EXPECT_GT(survey(10, 1e-10), 0.95);
  // What the layer reflects differs by orders from source to source, and a sum shows the most.
  EXPECT_GT(survey(14, 1e-7), 0.6);
}

template <int dim>
void check_one_bad_load() {
  const auto mesh = cube_mesh<dim>(2);
  std::vector<std::string> heard;
  Settings<dim> settings(9);
  settings.warning = [&](const std::string &message) { heard.push_back(message); };
  const auto rate = [](const std::size_t k) { return k == 27 ? 60 : 4 + 0.05 * double(k); };
  const auto ripple = [&](const std::size_t k, const Point<dim> &x) {
    return std::exp(-rate(k) * x[1]) * std::cos(rate(k) * x[0]);
  };
  std::vector<Load<dim>> loads;
  for (std::size_t k = 0; k < 40; ++k)
    loads.push_back({0., [=](const Point<dim> &x) { return ripple(k, x); }});
  const Outputs<dim> outputs{{place<dim>(0.3, 0.04, 0.6), place<dim>(0.9, 0.07, 0.2)}, {{2}}, {1.}};
  Solver<dim>(mesh, {}, settings)
      .record(loads, outputs, [&](const std::size_t k, const Measurements<> &measured) {
        const double r = rate(k);
        EXPECT_EQ(measured.report.estimated_error > 1e-3, k == 27) << k;
        for (std::size_t i = 0; i < 2; ++i)
          EXPECT_LT(std::abs(measured.probes[i].value - ripple(k, outputs.probes[i])),
                    100 * measured.probe_errors[i])
              << k;
        EXPECT_LT(std::abs(measured.fluxes[0] - std::sin(r)), 100 * measured.flux_errors[0]) << k;
        EXPECT_LT(std::abs(measured.integrals[0] + std::sin(r) * std::expm1(-r) / (r * r)),
                  100 * measured.integral_errors[0])
            << k;
      });
  EXPECT_TRUE(says(heard, {"In load 27 ", "inaccurate"}));
}

TEST(ManyLoads, HalvingFindsTheOneAtFault) {
  check_one_bad_load<2>();
  check_one_bad_load<3>();
}

TEST(ManyLoads, IncidentWavesThatNothingScatters) {
  const auto mesh = cube_mesh<2>(6, -1.5, 1.5);
  const double k = 14;
  const Solver<2, Complex> solver(
      mesh, MatchedLayer<2>{{-1, -1}, {1, 1}, 0.5, k}.apply(helmholtz<2, Complex>(k)), {13});
  std::vector<Load<2, Complex>> loads(24);
  for (std::size_t j = 0; j < loads.size(); ++j)
    loads[j].incident = {place<2>(std::cos(j), std::sin(j), 0), k};
  const Outputs<2, Complex> outputs{{{0.3, -0.6}, {-0.77, 0.1}, {0.1, 0.93}}};
  Fairness fairness;
  solver.record(loads, outputs, [&](const std::size_t j, const Measurements<Complex> &measured) {
    for (std::size_t i = 0; i < outputs.probes.size(); ++i)
      fairness.add(std::abs(measured.probes[i].value -
                            std::polar(1., k * (loads[j].incident->direction * outputs.probes[i]))),
                   measured.probe_errors[i]);
  });
  EXPECT_GT(fairness.share(), 0.9);
}

} // namespace
} // namespace steklov::tests
