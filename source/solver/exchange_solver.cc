#include "solver/exchange_solver.h"

#include "base/threads.h"
#include "exchange/wave_iteration.h"
#include "support/resources.h"

#include <iomanip>

namespace steklov::internal {
namespace {

using std::size_t;

/// The relative errors at which a solve ends: at rounding level, and at most, if it may stop under
/// the discretization's error. It then aims at `discretization_share` of that error.
constexpr double rounding_level = 2e-14, loosest_error = 1e-6, discretization_share = 0.02;

/// A round cannot cut the error by more than single precision allows, nor by more than a share of
/// the phase that its steps leave out in a leaf.
constexpr double single_precision_gain = 1e-6, unseen_share = 0.3;

/// A round works well if it leaves no more than this share of its change as an error.
constexpr double worst_gain = 0.005;

/// A round aims this far under the tolerance, lest the next residual miss it by a little.
constexpr double round_margin = 0.7;

/// A round that does not cut the error by `least_gain` has met the residual's own rounding errors,
/// provided that the error is under `highest_floor`. Otherwise the iteration has stalled.
constexpr double least_gain = 0.5, highest_floor = 1e-9;

/// A stalled solve with more than this error is no result.
constexpr double useless_error = 0.01;

/// From a guess, a solve ends when its error is this share of the change that it has made.
constexpr double change_share = 0.3;

/// A round that has taken this many steps gets longer cycles, which find trapped waves sooner.
constexpr unsigned slow_round = 200;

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
        boxes[leaf] = std::make_shared<LeafBox>(system.operators[leaf]->as_tensor(), loss,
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
    std::vector<Complex> alpha(system.is_dirichlet(leaf, face) ? 0 : op.n_on_face());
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
    const TensorLeaf<Number> &op = system.operators[leaf]->as_tensor();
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
ExchangeSolver<Number>::Engine::Engine(const LinearSystem<Number> &system,
                                       const BuildOptions &options, const bool transposed)
    : network(system.communicator, system.dim, system.topology, make_boxes(system, transposed),
              system.in_layer, walls_of(system), transposed),
      best_gain(single_precision_gain) {
  const unsigned rank_on_host = place_on_host(system.communicator).first;
  system.communicator.together([&] {
    backend = options.tuning.waves ? options.tuning.waves(network)
                                   : make_waves(network, options.device, rank_on_host);
  });
  for (const Network::Member &member : network.members)
    best_gain = std::max(best_gain, unseen_share * member.box->unseen);
  best_gain = system.communicator.max(best_gain);
}

/// The solve for one load.
template <typename Number>
class ExchangeSolver<Number>::Run {
public:
  Run(const ExchangeSolver &solver, const Engine &engine, const NodalLoads<Number> &loads,
      const size_t k)
      : solver(solver), engine(engine), loads(loads), n_loads(loads.count - k + loads.n_more),
        most_vectors(solver.room_for_vectors(engine)),
        field(*solver.system, engine.network, loads, k),
        adapts(solver.options.tolerance == 0. && loads.reduction == 0),
        tolerance(adapts
                      ? loosest_error
                      : std::max({loads.reduction == 0 ? solver.options.tolerance.value_or(0) : 0,
                                  loads.guess ? 0 : loads.reduction, rounding_level})) {}

  /// Solves, and gives the solution to the loads' `take`.
  SolveReport solve() {
    for (double before = HUGE_VAL; run_round(before);)
      ++n_rounds;
    SolveReport report{Method::exchange, n_steps};
    report.iteration_error = error;
    if (has_stalled) {
      report.warning = concat(
          "The exchange has not converged: after ", n_steps, " steps its error is about ",
          std::setprecision(2), error,
          ", and no method that factors fits into the memory. The "
          "likely cause is waves that are trapped. Give the medium some loss, or use more memory.");
      if (!solver.options.tolerance || loads.guess || !(error < useless_error))
        fail(report.warning);
    }
    field.hand_over();
    return report;
  }

private:
  /// Measures the error by the residual and, unless it is small enough, reduces it. `before` is the
  /// error that the last round began with. Returns whether another round must follow.
  bool run_round(double &before) {
    std::vector<Singles> residual = field.residual();
    if (field.scale == 0) {
      error = 0;
      return false;
    }
    WaveIteration iteration(engine.network, *engine.backend, step_data(&residual));
    residual = {};
    size = field.size();
    // The field of the first step measures the residual better than its waves do. Those are full of
    // rounding errors that cling to the faces, and hardly show in u.
    const double first_change = field.last_change();
    if (n_rounds > 0) {
      error = amplification * first_change / size;
      has_gained_well = error < worst_gain * last_change;
      if (is_finished(std::exchange(before, error))) {
        ++n_steps;
        return false;
      }
    }
    is_careful = is_careful || (n_rounds > 0 && !has_gained_well);
    iteration.takes_two_steps = !is_careful;
    iterate(iteration, first_change);
    iteration.give_field(step_data(nullptr));
    n_steps += iteration.n_steps;
    if (adapts)
      tolerance = std::clamp(discretization_share * field.discretization_error(), rounding_level,
                             loosest_error);
    // A small correction needs no further check, if the round before it has passed its own.
    if (has_gained_well && !has_stalled && error + worst_gain * last_change < tolerance) {
      error += worst_gain * last_change;
      return false;
    }
    return !loads.guess;
  }

  bool is_finished(const double before) {
    const bool gains = error < least_gain * before;
    if (error <= tolerance || (!gains && error < highest_floor)) {
      has_stalled = false;
      return true;
    }
    has_stalled =
        has_stalled || (!gains && is_careful && !solver.patience(n_loads, n_steps, HUGE_VAL));
    return has_stalled;
  }

  /// The error that may remain of a guess's correction, as a share of it.
  double share_of_change() const {
    constexpr double leeway = 15; // An error needs less of a margin than a residual does.
    return loads.reduction > 0 ? std::min(change_share, leeway * loads.reduction) : change_share;
  }

  /// Runs cycles until the round has gained what it can, or what is needed.
  void iterate(WaveIteration &iteration, const double first_change) {
    for (double enough = 0;;) {
      const size_t wanted = n_steps + iteration.n_steps < slow_round ? WaveIteration::usual_vectors
                                                                     : WaveBackend::most_vectors;
      iteration.cycle(std::min(wanted, most_vectors), enough);
      amplification = std::max(amplification, (is_careful ? 1 : 2) * iteration.amplification);
      const double change = std::max(first_change, iteration.size_outside_layers());
      const double whole = std::max(size, change);
      // Only the error outside the layers matters to an estimate.
      const double residual =
          loads.guess ? iteration.residual_outside_layers() : iteration.residual;
      const double aim = std::max(round_margin * tolerance * whole,
                                  (loads.guess ? share_of_change() : engine.best_gain) * change);
      error = iteration.amplification * residual / whole;
      last_change = change / whole;
      const bool may_end = iteration.n_steps >= loads.least_steps;
      enough = may_end ? aim / iteration.amplification : 0;
      if (may_end ? residual <= enough : residual == 0 && iteration.residual == 0)
        return;
      if (!is_finite(error))
        fail("The solution overflows. Choose other units.");

      const double rate = recent_rate(n_steps + iteration.n_steps);
      const double goal = loads.guess ? aim / whole : tolerance;
      if (!goes_on(n_steps + iteration.n_steps,
                   rate > 0 ? std::max(std::log(error / goal), 0.) / rate : HUGE_VAL))
        return;
    }
  }

  /// Notes the error after these steps. Returns its decay for each step, over the latter half of
  /// all.
  double recent_rate(const unsigned done) {
    const auto [earlier_steps, earlier_error] = *std::prev(history.upper_bound(done / 2));
    history[done] = error;
    return std::log(earlier_error / error) / (done - earlier_steps);
  }

  bool goes_on(const unsigned done, const double left) {
    seconds += watch.lap();
    solver.system->communicator.together([&] {
      solver.options.iteration_progress({done, error, seconds / done * left});
    });
    has_stalled = !solver.patience(n_loads, done, left);
    return !has_stalled;
  }

  StepData step_data(const std::vector<Singles> *residual) {
    return {residual, &field.wanted,
            [this](const size_t leaf, const Single *values) { field.add(leaf, values); }};
  }

  const ExchangeSolver &solver;
  const Engine &engine;
  const NodalLoads<Number> &loads;
  const size_t n_loads, most_vectors;
  ExchangeField<Number> field;
  const bool adapts; ///< Whether the tolerance follows the discretization's error.
  double tolerance;

  unsigned n_rounds = 0, n_steps = 0;
  double error = 1, size = 0, amplification = 1, seconds = 0;
  double last_change = 1; ///< What the last round has added, relative to the solution.
  bool has_stalled = false, has_gained_well = false;
  bool is_careful = false;                    ///< Set once a round has not worked well.
  std::map<unsigned, double> history{{0, 1}}; ///< The error, by the steps.
  Stopwatch watch;
};

template <typename Number>
ExchangeSolver<Number>::ExchangeSolver(SystemPointer<Number> given, BuildOptions allowed,
                                       Patience patience)
    : LinearSolver<Number>(std::move(given)), options(std::move(allowed)),
      patience(std::move(patience)), is_symmetric(system->is_symmetric()) {
  const Network &network = engines[0].emplace(*system, options, false).network;
  double count = 0;
  for (const Faces::Face &face : network.faces.all)
    if (face.maps[0] && !system->is_dirichlet(face.sides[0].leaf, face.sides[0].face))
      count += double(face.n_nodes);
  n_unknowns = size_t(system->communicator.sum(count));
  for (const Network::Member &member : network.members)
    bytes.add(member.box->kind, sizeof(Number), 1);
}

template <typename Number>
size_t ExchangeSolver<Number>::room_for_vectors(const Engine &engine) const {
  const Communicator &communicator = system->communicator;
  const MemoryPlan memory = options.memory.after(bytes.boxes).updated(communicator, true);
  const size_t room = engine.backend->room_on_device().value_or(memory.for_waves(bytes));
  return size_t(communicator.min(double(std::max(room, WaveIteration::fewest_vectors))));
}

template <typename Number>
SolveOutcome ExchangeSolver<Number>::solve(const NodalLoads<Number> &loads) const {
  const std::lock_guard lock(mutex);
  std::optional<Engine> &engine = engines[loads.transposed && !is_symmetric ? 1 : 0];
  if (!engine)
    engine.emplace(*system, options, true);
  SolveReport worst{Method::exchange};
  for (size_t k = 0; k < loads.count; ++k) {
    const SolveReport own = Run(*this, *engine, loads, k).solve();
    worst.iterations = std::max(worst.iterations, own.iterations);
    if (!own.warning.empty() &&
        (worst.warning.empty() || own.iteration_error > worst.iteration_error))
      worst.warning = own.warning;
    worst.iteration_error = std::max(worst.iteration_error, own.iteration_error);
  }
  return {worst};
}

template <typename Number>
SolverReport ExchangeSolver<Number>::report() const {
  SolverReport result;
  result.method = Method::exchange;
  result.device = engines[0]->backend->room_on_device() ? Device::cuda : Device::cpu;
  result.n_unknowns = n_unknowns;
  result.held_bytes = bytes.boxes;
  result.solve_bytes = bytes.solve(WaveIteration::fewest_vectors);
  result.warning = engines[0]->backend->warning;
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(ExchangeSolver);
STEKLOV_FOR_NUMBERS(direction_of_loss);

} // namespace steklov::internal
