// Times the exchange's step alone, and a large cgemm beside it.

#include "measure.h"
#include "settings.h"

#include "base/threads.h"
#include "exchange/wave_backend.h"
#include "support/resources.h"

#include <steklov/matched_layer.h>

#include <deal.II/grid/grid_generator.h>

extern "C" void cgemm_(const char *, const char *, const int *, const int *, const int *,
                       const void *, const void *, const int *, const void *, const int *,
                       const void *, void *, const int *);

namespace steklov::benchmark {
namespace {

using namespace internal;

double best_seconds(const std::function<void()> &work) {
  double seconds = HUGE_VAL;
  for (unsigned run = 0; run < 5; ++run) {
    Stopwatch watch;
    work();
    seconds = std::min(seconds, watch.lap());
  }
  return seconds;
}

double cgemm_rate() {
  const int n = 1500;
  const Single one = 1, zero = 0;
  const BlasThreads threads;
  const Singles a(std::size_t(n) * n, Single(0.5F, 1));
  Singles c(a.size());
  return 8. * n * n * n / best_seconds([&] {
           cgemm_("N", "N", &n, &n, &n, &one, a.data(), &n, a.data(), &n, &zero, c.data(), &n);
         });
}

Figures time_steps(const Network &network, WaveBackend &backend) {
  backend.resize(2);
  backend.write(0, 0, Singles(network.n_waves, Single(1, 0.5F)));
  const LeafSteps steps(network);
  Figures figures{{"waves", network.n_waves}};
  for (std::size_t leaf = 0; leaf < network.members.size(); ++leaf)
    figures["step_flops"] += steps.of(leaf, false, false).flops;
  figures["step"] = best_seconds([&] { backend.step(0, 1, {}); });
  backend.resize(0);
  return figures;
}

} // namespace

Figures measure_step(const Options &options) {
  const double k = options.number("k"), width = 1. / options.count("cells");
  dealii::Triangulation<3> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, options.count("cells"));
  Operator<3, Complex> op;
  op.reaction = [k](const dealii::Point<3> &x) {
    return -k * k * (1 + 0.3 * std::sin(23 * x[0] + 17 * x[1]) * std::sin(29 * x[2]));
  };
  op =
      MatchedLayer<3>{{width, width, width}, {1 - width, 1 - width, 1 - width}, width, k}.apply(op);

  Figures figures;
  Tuning tuning;
  tuning.waves = [&](const Network &network) {
    auto backend = make_cpu_waves(network);
    figures = time_steps(network, *backend);
    return backend;
  };
  Settings<3> settings = settings_from<3>(options);
  settings.method = Method::exchange;
  settings.tuning = &tuning;
  figures["nodes"] = double(Solver<3, Complex>(mesh, op, settings).statistics().n_nodes);
  figures["cgemm"] = cgemm_rate();
  return figures;
}

} // namespace steklov::benchmark
