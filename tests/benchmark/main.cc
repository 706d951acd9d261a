// Steklov's benchmarks. This process only starts measurements and prints them: each runs in a copy
// of the program, called with `raw`. Under mpirun there is one measurement, and no copy.

#include "experiments.h"
#include "measure.h"

#include "base/dense.h"
#include "base/threads.h"
#include "support/communicator.h"
#include "support/resources.h"

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <iomanip>
#include <iostream>

namespace steklov::benchmark {
namespace {

void print_usage() {
  std::cout
      << "usage: ./dev bench [EXPERIMENT] [--name value]...\n"
         "       ./dev bench open|methods|parts|errors|jobs|python   (the command and Python)\n"
         "       mpirun -n N build/steklov-benchmark case [--name value]...\n\n";
  for (const Experiment &experiment : experiments())
    std::cout << "  " << std::left << std::setw(15) << experiment.name << experiment.meaning
              << '\n';
  std::cout
      << "\nOptions override an experiment's own:\n"
      << Options::help()
      << "\n`total` runs from an empty triangulation to the first solution. `further` is one\n"
         "more load's share of the later solves, and `all` adds them all to `total`. `peak` is "
         "the\n"
         "largest rank's resident memory up to the first solution. `wrapped` marks the factors of\n"
         "SparseDirectMUMPS. DEAL_II_NUM_THREADS limits the threads.\n";
}

/// The flops a second of all ranks together, each on its threads: the best of three products.
double dgemm_rate(const internal::Communicator &world) {
  const std::size_t n = 2000;
  const internal::BlasThreads threads;
  internal::Matrix<double> a(n, n), c(n, n);
  std::fill_n(a.data(), a.size(), 0.5);
  double seconds = HUGE_VAL;
  for (unsigned run = 0; run < 3; ++run) {
    internal::Stopwatch watch;
    internal::gemm<double>('N', 'N', n, n, n, 1, a.data(), n, a.data(), n, 0, c.data(), n);
    seconds = std::min(seconds, world.max(watch.lap()));
  }
  return 2. * n * n * n * world.size() / seconds;
}

int measure_here(const Options &options, const bool raw, char **argv) {
  int argc = 1; // PETSc must not read our options.
  const internal::QuickMpiStart quick;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv,
                                                     dealii::numbers::invalid_unsigned_int);
  const internal::Communicator world(MPI_COMM_WORLD);
  try {
    const Figures figures = options.is("method", "dgemm")  ? Figures{{"dgemm", dgemm_rate(world)}}
                            : options.is("case", "survey") ? measure_survey(options)
                            : options.is("case", "modes")  ? measure_modes(options)
                            : options.is("case", "step")   ? measure_step(options)
                            : options.is("method", "fe")   ? measure_finite_elements(options)
                                                           : measure_steklov(options);
    const double dgemm = raw ? 0 : dgemm_rate(world);
    if (world.rank() == 0 && raw)
      for (const auto &[name, value] : figures)
        std::cout << "figure " << name << ' ' << std::setprecision(17) << value << '\n';
    else if (world.rank() == 0)
      Table(dgemm).add({options.with({{"ranks", std::to_string(world.size())}}), figures});
    return 0;
  } catch (const Error &error) { // All ranks throw these together.
    if (world.rank() == 0)
      std::cerr << error.what() << '\n';
    return 1;
  }
}

int run_benchmark(std::vector<std::string> words, char **argv) {
  if (std::count(words.begin(), words.end(), "--help")) {
    print_usage();
    return 0;
  }
  if (words.empty() || words[0][0] == '-')
    words.insert(words.begin(), "rows");
  const std::string name = words[0];
  const Options options = Options::parse({words.begin() + 1, words.end()});

  const bool launched = std::getenv("OMPI_COMM_WORLD_SIZE") || std::getenv("PMI_RANK");
  if (launched && name != "raw" && (name != "case" || options.combinations().size() > 1))
    internal::fail("Under mpirun, give `case` and no lists. For the rest, use --ranks instead.");
  if (launched || name == "raw")
    return measure_here(options, name == "raw", argv);

  for (const Experiment &experiment : experiments())
    if (experiment.name == name) {
      const Options ranks = Options{{"ranks", options.text("ranks")}}.combinations().front();
      const Figures machine = measure_apart(ranks.with({{"method", "dgemm"}}));
      if (machine.empty())
        internal::fail("A measurement could not be started.");
      std::cout << std::setprecision(3);
      Table table(machine.at("dgemm"));
      return experiment.run(experiment.preset.with(options), table) ? 0 : 1;
    }
  internal::fail("There is no experiment '", name, "'; see --help.");
}

} // namespace
} // namespace steklov::benchmark

int main(int argc, char **argv) {
  try {
    return steklov::benchmark::run_benchmark({argv + 1, argv + argc}, argv);
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
