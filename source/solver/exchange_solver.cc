#include "solver/exchange_solver.h"

#include "base/threads.h"
#include "exchange/wave_iteration.h"
#include "support/resources.h"

#include <iostream>

namespace steklov::internal {
double knob(const char *name, double usual) {
  const char *text = std::getenv(name);
  return text ? std::atof(text) : usual;
}
namespace {

using std::size_t;

/// The relative errors at which a solve ends: at rounding level, and at most, if it may stop under
/// the discretization's error. It then aims at `discretization_share` of that error.
constexpr double rounding_level = 2e-14, loosest_error = 5e-6, discretization_share = 0.1;

/// A round in single precision cannot cut the error by more than about this factor.
const double most_gain = knob("GAIN", 2e-6);

/// A round aims this far under the tolerance, lest the next residual miss it by a little.
constexpr double round_margin = 0.7;

/// A round that does not cut the error by this factor has met the rounding errors of the residual.
constexpr double least_gain = 0.5;

/// From a guess, a solve ends when its error is this share of the change that it has made.
const double change_share = knob("CHANGE", 0.15);

const size_t usual_vectors = knob("VECTORS", 7);

template <typename Number>
std::vector<std::shared_ptr<const LeafBox>> make_boxes(const LinearSystem<Number> &system,
                                                       const bool transposed) {
  const Complex loss = direction_of_loss(system);
  std::vector<std::shared_ptr<const LeafBox>> boxes(system.n_leaves());
  std::map<const void *, size_t> first;
  for (size_t leaf = 0; leaf < boxes.size(); ++leaf)
    first.emplace(system.operators[leaf].get(), leaf);
  system.communicator.together([&] {
    parallel_for(boxes.size(), [&](const size_t leaf) {
      if (first.at(system.operators[leaf].get()) == leaf)
        boxes[leaf] = std::make_shared<LeafBox>(*system.operators[leaf], loss,
                                                system.in_layer[leaf], transposed);
    });
  });
  for (size_t leaf = 0; leaf < boxes.size(); ++leaf)
    boxes[leaf] = boxes[first.at(system.operators[leaf].get())];
  return boxes;
}

template <typename Number>
Network::Walls walls_of(const LinearSystem<Number> &system) {
  return [&system](const size_t leaf, const unsigned face) {
    const Leaf<Number> &op = *system.operators[leaf];
    std::vector<Complex> alpha(system.is_dirichlet(leaf, face) ? 0 : op.n_on_face(face));
    if (!system.robin[leaf].empty())
      std::copy_n(&system.robin[leaf][op.face_offset(face)], alpha.size(), alpha.begin());
    return alpha;
  };
}

} // namespace

// A layer absorbs waves that go as exp(-i omega t). Without one, the user's losses tell the sign.
template <typename Number>
Complex direction_of_loss(const LinearSystem<Number> &system) {
  bool has_layer = false, has_waves = false;
  double gain = 0;
  for (size_t leaf = 0; leaf < system.n_leaves(); ++leaf) {
    const TensorLeaf<Number> &op = *system.operators[leaf];
    has_layer = has_layer || system.in_layer[leaf];
    const unsigned node = op.reference->inner_nodes[op.n_inner() / 2];
    const Complex g = op.second[0][0][node], ratio = op.zeroth[node] / g;
    has_waves = has_waves || ratio.real() < 0;
    gain += std::sqrt(ratio).real() * (ratio.imag() > 0 ? 1 : -1) * std::abs(g) * op.volume[node];
    for (const Number alpha : system.robin[leaf])
      gain += std::imag(alpha / g) * std::abs(g) / double(op.n_boundary());
  }
  if (system.communicator.any(has_layer))
    return {0, -1};
  if (!system.communicator.any(has_waves))
    return 1;
  return {0, system.communicator.sum(gain) > 0 ? 1. : -1.};
}

template <typename Number>
ExchangeSolver<Number>::Engine::Engine(const LinearSystem<Number> &system, const BuildOptions &,
                                       const bool transposed)
    : network(system.communicator, system.dim, system.topology, make_boxes(system, transposed),
              system.in_layer, walls_of(system), transposed),
      backend(make_cpu_waves(network)) {}

/// The solve for one load.
template <typename Number>
class ExchangeSolver<Number>::Run {
public:
  Run(const ExchangeSolver &solver, const Engine &engine, const NodalLoads<Number> &loads,
      const size_t k)
      : solver(solver), engine(engine), loads(loads), n_more(loads.count - k - 1 + loads.n_more),
        field(*solver.system, engine.network, loads, k), all_leaves(solver.system->n_leaves(), 1) {}

  /// Returns the relative error that is left.
  double solve() {
    const bool adapts = loads.is_for_user && solver.options.tolerance == 0;
    tolerance = !loads.is_for_user ? rounding_level
                : adapts           ? loosest_error
                                   : std::max(solver.options.tolerance, rounding_level);
    for (double before = HUGE_VAL;; before = error) {
      Stopwatch watch;
      std::vector<Singles> residual = field.residual();
      if (knob("LOG", 0))
        std::cerr << "residual " << watch.lap() << " s\n";
      if (field.scale == 0)
        return 0;
      WaveIteration iteration(engine.network, *engine.backend, step_data(&residual));
      residual = {};
      size = amplification > 0 || loads.guess ? field.size() / field.scale : 0;
      if (amplification > 0) {
        error = amplification * iteration.residual / size;
        if (adapts)
          tolerance = std::clamp(discretization_share * field.discretization_error(),
                                 rounding_level, loosest_error);
        if (knob("LOG", 0))
          std::cerr << "check: error " << error << " tolerance " << tolerance << " res "
                    << iteration.residual / size << " " << watch.lap() << " s\n";
        if (error <= tolerance || !(error < least_gain * before) || has_given_up)
          break;
      }
      iterate(iteration);
      if (knob("LOG", 0))
        std::cerr << "round " << watch.lap() << " s, steps " << iteration.n_steps << " waves "
                  << engine.network.n_waves << " error " << error << " amp "
                  << iteration.amplification << "\n";
      iteration.give_field(step_data(nullptr));
      n_steps += iteration.n_steps;
      if (loads.guess && size > 0 && error <= change_share * iteration.size / size)
        break;
      error = before;
    }
    return error;
  }

  void hand_over() { field.hand_over(); }

  unsigned n_steps = 0;

private:
  StepData step_data(const std::vector<Singles> *residual) {
    return {residual, &all_leaves,
            [this](const size_t leaf, const Single *values) { field.add(leaf, values); }};
  }

  void iterate(WaveIteration &iteration) {
    for (double enough = 0;;) {
      iteration.cycle(usual_vectors, enough);
      const double whole = std::max(size, iteration.size);
      const double aim = std::max({round_margin * tolerance * whole, most_gain * iteration.size,
                                   loads.guess ? change_share * iteration.size : 0});
      error = iteration.amplification * iteration.residual / whole;
      enough = aim / iteration.amplification;
      amplification = std::max(amplification, iteration.amplification * knob("D", 3));
      if (knob("LOG", 0) > 1)
        std::cerr << iteration.n_steps << " " << iteration.residual / whole << " " << error << "\n";
      if (!(iteration.residual > enough))
        return;
      if (!solver.patience(n_steps + iteration.n_steps, 0, n_more)) {
        has_given_up = true;
        return;
      }
    }
  }

  const ExchangeSolver &solver;
  const Engine &engine;
  const NodalLoads<Number> &loads;
  const size_t n_more;
  ExchangeField<Number> field;
  const std::vector<char> all_leaves;
  double tolerance = 0, error = HUGE_VAL, size = 0, amplification = 0;
  bool has_given_up = false;
};

template <typename Number>
ExchangeSolver<Number>::ExchangeSolver(SystemPointer<Number> given, BuildOptions allowed,
                                       Patience patience)
    : LinearSolver<Number>(std::move(given)), options(std::move(allowed)),
      patience(std::move(patience)), is_symmetric(system->is_symmetric()) {
  double count = 0;
  for (const Faces::Face &face : engines[0].emplace(*system, options, false).network.faces.all)
    if (face.maps[0] && !system->is_dirichlet(face.sides[0].leaf, face.sides[0].face))
      count += double(face.n_nodes);
  n_unknowns = size_t(system->communicator.sum(count));
}

template <typename Number>
SolveOutcome ExchangeSolver<Number>::solve(const NodalLoads<Number> &loads) const {
  const std::lock_guard lock(mutex);
  std::optional<Engine> &engine = engines[loads.transposed && !is_symmetric ? 1 : 0];
  if (!engine)
    engine.emplace(*system, options, true);
  SolveOutcome outcome{{Method::exchange}};
  for (size_t k = 0; k < loads.count; ++k) {
    Run run(*this, *engine, loads, k);
    outcome.report.iteration_error = std::max(outcome.report.iteration_error, run.solve());
    outcome.report.iterations = std::max(outcome.report.iterations, run.n_steps);
    run.hand_over();
  }
  return outcome;
}

template <typename Number>
SolverReport ExchangeSolver<Number>::report() const {
  SolverReport result;
  result.method = Method::exchange;
  result.n_unknowns = n_unknowns;
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(ExchangeSolver);
STEKLOV_FOR_NUMBERS(direction_of_loss);

} // namespace steklov::internal
