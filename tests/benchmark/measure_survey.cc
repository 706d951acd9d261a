// Many point sources and receivers in a layered medium of 100 by 30 wavelengths.

#include "measure.h"
#include "settings.h"

#include "support/resources.h"

#include <steklov/data_grid.h>
#include <steklov/matched_layer.h>
#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

namespace steklov::benchmark {
namespace {

using Complex = std::complex<double>;

/// Five folded layers. The wavelength is 1 in the top one.
DataGrid<2> layered_speeds() {
  std::vector<double> speeds;
  for (unsigned i = 0; i <= 1000; ++i)
    for (unsigned j = 0; j <= 300; ++j) {
      double speed = 1;
      for (unsigned layer = 1; layer <= 4; ++layer)
        speed += 0.1 * std::erfc(1.5 * (0.1 * j - 28 + 6 * layer + std::sin(0.01 * i + layer)));
      speeds.push_back(speed);
    }
  return {speeds, {1001, 301}, {0, -30}, {100, 0}};
}

} // namespace

Figures measure_survey(const Options &options) {
  const DataGrid<2> speeds = layered_speeds();
  std::vector<Load<2, Complex>> shots(options.count("loads"));
  for (std::size_t i = 0; i < shots.size(); ++i)
    shots[i].points = {{{1 + 98 * (i + 0.5) / shots.size(), -0.5}}};
  std::vector<dealii::Point<2>> receivers;
  for (unsigned i = 0; i < 500; ++i)
    receivers.emplace_back(0.1 + 0.2 * i, -0.8);

  internal::Stopwatch watch;
  const unsigned rows = options.count("cells"), columns = 10 * rows / 3;
  const double width = 100. / columns, omega = 2 * M_PI;
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {columns + 2, rows + 1},
                                                    {-width, -30 - width}, {100 + width, 0});
  Operator<2, Complex> op;
  op.reaction = speeds.as_field<Complex>([=](const double v) { return -std::pow(omega / v, 2); });
  op = MatchedLayer<2>{{0, -30}, {100, 0}, width, omega / 1.8}.apply(op);
  Settings<2> settings = settings_from<2>(options);
  std::optional solver = Solver<2, Complex>(mesh, op, settings);
  const double build = watch.lap();
  const std::vector<Complex> trace = solver->record(shots, receivers)[0];
  const double solves = watch.lap();
  Figures figures = figures_of(solver->statistics());
  figures.insert({{"solve", solves}, {"total", build + solves}, {"peak", internal::peak_memory()}});

  // The first shot's error is its difference from a solve with six more nodes.
  settings.nodes += 6;
  settings.estimate = Estimate::never;
  solver.emplace(mesh, op, settings);
  const std::vector<Complex> finer = solver->record({shots[0]}, receivers)[0];
  double difference = 0, size = 0;
  for (std::size_t i = 0; i < trace.size(); ++i) {
    difference += std::norm(trace[i] - finer[i]);
    size += std::norm(finer[i]);
  }
  figures["error"] = std::sqrt(difference / size);
  return figures;
}

} // namespace steklov::benchmark
