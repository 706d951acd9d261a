#include "solver/free_constant.h"

#include "base/threads.h"

#include <mutex>
#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

template <typename Number>
class FreeConstantSolver : public LinearSolver<Number> {
public:
  using LinearSolver<Number>::system;

  FreeConstantSolver(SolverPointer<Number> given, const Anchor &anchor)
      : LinearSolver<Number>(given->system), anchored(std::move(given)), anchor(anchor) {
    for (const auto &op : system->operators) {
      const std::vector<double> &own = weights.emplace_back(op->weights());
      volume = std::accumulate(own.data(), own.data() + op->n_inner(), volume);
    }
    volume = system->communicator.sum(volume);
  }

  SolveOutcome solve(const NodalLoads<Number> &loads) const override {
    const std::lock_guard lock(mutex);
    const Communicator &communicator = system->communicator;
    std::optional<Values> &response = responses[loads.transposed ? 1 : 0];
    if (!response)
      response = respond(loads, 1);
    if (loads.transposed && !null_vector)
      null_vector = respond(loads, 0);

    NodalLoads<Number> own = loads;
    own.active = nullptr;
    if (loads.guess)
      own.guess = guess_at_anchor_zero(loads);
    LeafVectors<double> sizes(loads.count, std::vector<double>(weights.size()));
    own.fill = [&](const size_t leaf, const size_t k, const NodalVector<Number> &load) {
      loads.fill(leaf, k, load);
      const double *weight = &weights[leaf][weights[leaf].size() - load.size()];
      sizes[k][leaf] = 0;
      for (size_t i = 0; i < load.size(); ++i)
        sizes[k][leaf] += weight[i] * std::abs(load[i]);
    };
    std::vector<Values> all(loads.count, Values(weights.size()));
    own.take = [&](const size_t leaf, const size_t k, const auto &u) { all[k][leaf] = u.copy(); };
    SolveOutcome outcome = anchored->solve(own);

    for (size_t k = 0; k < loads.count; ++k) {
      const Number lambda = at_anchor(all[k]) / at_anchor(*response);
      const Number mean = (integral(all[k]) - lambda * integral(*response)) /
                          (loads.transposed ? integral(*null_vector) : volume);
      outcome.imbalances.push_back({lambda * volume, communicator.sum(std::accumulate(
                                                         sizes[k].begin(), sizes[k].end(), 0.))});
      communicator.together([&] {
        parallel_for(weights.size(), [&](const size_t leaf) {
          std::vector<Number> &values = all[k][leaf];
          for (size_t i = 0; i < values.size(); ++i)
            values[i] -= lambda * (*response)[leaf][i] +
                         (loads.transposed ? mean * (*null_vector)[leaf][i] : mean);
          loads.take(leaf, k, {*system->operators[leaf], values.data()});
        });
      });
    }
    return outcome;
  }

  SolverReport report() const override { return anchored->report(); }
  SolverPointer<Number> coarse_level() const override { return anchored->coarse_level(); }

private:
  /// For each leaf, an inner vector and then a boundary vector.
  using Values = LeafVectors<Number>;

  /// Solves the anchored equations, with the options of `like`, for the f that is 1 at the anchor
  /// and `elsewhere` at all other nodes.
  Values respond(const NodalLoads<Number> &like, const double elsewhere) const {
    Values values(weights.size());
    NodalLoads<Number> one;
    one.reduction = like.reduction;
    one.transposed = like.transposed;
    one.fill = [&](const size_t leaf, size_t, const NodalVector<Number> &load) {
      std::fill(load.inner.begin(), load.inner.end(), Number(elsewhere));
      if (leaf == anchor.leaf)
        load.inner[anchor.node] = 1;
    };
    one.take = [&](const size_t leaf, size_t, const auto &u) { values[leaf] = u.copy(); };
    anchored->solve(one);
    return values;
  }

  /// Shifts each load's guess by a constant, so that it vanishes at the anchor.
  auto guess_at_anchor_zero(const NodalLoads<Number> &loads) const {
    std::vector<Number> offsets(loads.count);
    for (size_t k = 0; k < loads.count && anchor.leaf; ++k) {
      std::vector<Number> values(weights[*anchor.leaf].size());
      loads.guess(*anchor.leaf, k, {*system->operators[*anchor.leaf], values.data()});
      offsets[k] = values[anchor.node];
    }
    system->communicator.sum(offsets.data(), offsets.size());
    return [&loads, offsets](const size_t leaf, const size_t k, const NodalVector<Number> &u) {
      loads.guess(leaf, k, u);
      for (size_t i = 0; i < u.size(); ++i)
        u[i] -= offsets[k];
    };
  }

  Number at_anchor(const Values &values) const {
    return system->communicator.sum(anchor.leaf ? values[*anchor.leaf][anchor.node] : Number(0));
  }

  Number integral(const Values &values) const {
    Number sum = 0;
    for (size_t leaf = 0; leaf < values.size(); ++leaf)
      sum = std::inner_product(&values[leaf][0], &values[leaf][system->operators[leaf]->n_inner()],
                               weights[leaf].begin(), sum);
    return system->communicator.sum(sum);
  }

  const SolverPointer<Number> anchored;
  const Anchor anchor;
  LeafVectors<double> weights;
  double volume = 0;

  // These are found by the first solve that needs them.
  mutable std::recursive_mutex mutex;

  /// The solutions for f = 1, of the equations and of their transpose.
  mutable std::array<std::optional<Values>, 2> responses;

  /// It solves the transposed equations with no load, as constants solve the given ones.
  mutable std::optional<Values> null_vector;
};

template <typename Number>
bool has_free_constant(const LinearSystem<Number> &system) {
  bool is_held = false;
  for (size_t leaf = 0; leaf < system.n_leaves() && !is_held; ++leaf) {
    is_held = !system.operators[leaf]->zeroth.is_zero() ||
              std::any_of(system.robin[leaf].begin(), system.robin[leaf].end(),
                          [](const Number alpha) { return alpha != Number(0); });
    for (const unsigned face : system.operators[leaf]->all_faces().list())
      is_held = is_held || system.is_dirichlet(leaf, face);
  }
  return !system.has_phases() && !system.communicator.any(is_held);
}

} // namespace

template <typename Number>
std::optional<Anchor> add_anchor(LinearSystem<Number> &system) {
  if (!has_free_constant(system))
    return {};

  // The stiffest leaf holds the constant best. The stiffness is rounded to a power of two, so that
  // the estimate's richer problem chooses the same leaf.
  std::vector<double> stiffness;
  for (const auto &op : system.operators) {
    const unsigned node = op->reference->inner_nodes[0];
    stiffness.push_back(std::ilogb(1.3 * op->volume[node] * magnitude(op->second[0][0][node])));
  }
  Anchor anchor;
  system.communicator.at_largest(stiffness, [&](const size_t leaf) {
    anchor.leaf = leaf;
    return "";
  });
  if (!anchor.leaf)
    return anchor;

  const std::shared_ptr<Leaf<Number>> anchored = system.operators[*anchor.leaf]->clone();
  Leaf<Number> &op = *anchored;
  const ReferenceLeaf &shape = *op.reference;
  const size_t middle = (shape.p - 2) / 2;
  anchor.node = ravel({middle, middle, shape.dim == 3 ? middle : 0}, cube(shape.dim, shape.p - 2));
  const unsigned node = shape.inner_nodes[anchor.node];
  op.zeroth.values.assign(shape.n_grid(), 0);
  op.zeroth.values[node] = op.second[0][0][node] * op.volume[node] / op.weights()[anchor.node];
  system.operators[*anchor.leaf] = anchored;
  return anchor;
}

template <typename Number>
SolverPointer<Number> with_free_constant(SolverPointer<Number> anchored, const Anchor &anchor) {
  return std::make_shared<FreeConstantSolver<Number>>(std::move(anchored), anchor);
}

STEKLOV_FOR_NUMBERS(add_anchor);
STEKLOV_FOR_NUMBERS(with_free_constant);

} // namespace steklov::internal
