#include "stationary/sketch.h"

#include "base/threads.h"
#include "leaf/tensor/coefficient_checks.h"
#include "solver/simplex_costs.h"

namespace steklov::internal {
namespace {

constexpr unsigned sketch_nodes = 6;

/// The seconds, as in CostModel, for setting up a leaf, a node and a byte of its coefficients, and
/// for all of an estimate's work on a node but its steps.
constexpr double setup_leaf = 30e-6, setup_node = 15e-9, setup_byte = 2e-9, estimate_node = 60e-9;

template <typename Number>
void require_least_room(const Setup &setup, const Equation<Number> &equation,
                        const MemoryPlan &memory) {
  const std::vector<FaceSet> open = find_open_faces(setup.leaves, equation);
  double least = 0;
  for (std::size_t leaf = 0; leaf < open.size(); ++leaf)
    if (const unsigned dim = setup.leaves.dim, p = setup.leaves.topology[leaf].p;
        setup.leaves.has_simplices)
      least += MemoryPlan::least_simplex_bytes(dim, p, open[leaf].size(), sizeof(Number));
    else
      least += MemoryPlan::least_leaf_bytes(dim, p, open[leaf].size(), sizeof(Number), setup.method,
                                            setup.family);
  memory.require("even before anything is factored, it", setup.leaves.communicator.max(least));
}

/// The problem with at most `most_p` nodes a direction, in the family that the real one will have.
template <typename Number>
DiscreteProblem<Number> sketch_of(const Setup &setup, const Equation<Number> &equation,
                                  const std::shared_ptr<const LazySkeleton> &skeleton,
                                  const unsigned most_p) {
  LeafMesh leaves = setup.leaves;
  for (LeafTopology &leaf : leaves.topology)
    leaf.p = std::min(leaf.p, most_p);
  if (leaves.has_simplices)
    return {std::move(leaves), setup.richer_shaper, setup.family, equation, skeleton};
  if (setup.family != NodeFamily::chebyshev) {
    DiscreteProblem<Number> sketch(leaves, setup.richer_shaper, NodeFamily::legendre, equation,
                                   skeleton);
    double peclet = 0;
    for (std::size_t k = 0; k < leaves.size() && setup.family == NodeFamily::automatic; ++k)
      peclet =
          std::max(peclet, peclet_number(sketch.op(k)) *
                               std::pow(1. * leaves.topology[k].p / setup.leaves.topology[k].p, 2));
    if (leaves.communicator.max(peclet) < dominant_convection)
      return sketch;
  }
  return {std::move(leaves), setup.richer_shaper, NodeFamily::chebyshev, equation, skeleton};
}

BuildOptions after(BuildOptions options, const double bytes) {
  options.memory = options.memory.after(bytes);
  return options;
}

/// The method that the real problem will get, as a sketch shows it.
template <typename Costs>
struct Outlook {
  template <typename Number>
  Outlook(const Setup &setup, const DiscreteProblem<Number> &sketch, const BuildOptions &options)
      : problem_bytes(sketch.bytes_with(setup.leaves.topology)),
        costs(*sketch.system, setup.leaves.topology, setup.method, after(options, problem_bytes)),
        order(costs.choose(options.n_solves)) {}

  const double problem_bytes;
  const Costs costs;
  const unsigned order;
};

/// Fills in all that does not depend on the family.
template <typename Number, typename Costs>
void predict_costs(const Setup &setup, const BuildOptions &options, const Outlook<Costs> &outlook,
                   Prediction &result) {
  const Communicator &communicator = setup.leaves.communicator;
  const auto &[problem_bytes, costs, order] = outlook;
  result.method = order == exchange_order ? Method::exchange
                  : order == direct_order ? Method::direct
                                          : Method::two_grid;
  try {
    costs.require_room(order);
  } catch (const TooLarge &error) {
    result.refusal = error.what();
  }

  const double values = communicator.max(setup.leaves.n_nodes()) * sizeof(Number);
  result.available_bytes = options.memory.available();
  result.solution_bytes = problem_bytes + values;
  result.bytes = problem_bytes + costs.usual_bytes(order) + (order == exchange_order ? 0 : values);
  const auto n_nodes = double(result.n_nodes);
  const double setup_seconds = setup_leaf * double(result.n_leaves) + setup_node * n_nodes +
                               setup_byte * problem_bytes * communicator.size();
  const double speed = communicator.sum(double(n_threads())) / 2;
  result.seconds = (setup_seconds + costs.run(order, options.n_solves)) / speed;
  if (setup.estimate == Estimate::never)
    return;

  const double p = std::pow(n_nodes / double(result.n_leaves), 1. / setup.leaves.dim);
  const double growth = std::pow(1 + added_nodes / p, setup.leaves.dim);
  result.solution_bytes *= 1 + growth; // It keeps the richer one.
  double kept = result.bytes;
  if constexpr (std::is_same_v<Costs, CostModel>)
    if (order == exchange_order)
      kept = problem_bytes + values + costs.exchange->bytes.boxes;
  result.estimate_bytes =
      kept + growth * (problem_bytes + costs.estimate_bytes(order)) - result.bytes;
  result.estimate_seconds =
      growth * (setup_seconds + estimate_node * n_nodes + costs.estimate(order)) / speed;
}

} // namespace

template <typename Number>
void refuse_early(const Setup &setup, const Equation<Number> &equation, const BuildOptions &options,
                  const std::shared_ptr<const LazySkeleton> &skeleton, const bool sketches) {
  std::optional<DiscreteProblem<Number>> sketch;
  const auto is_high = [](const LeafTopology &leaf) { return leaf.p > sketch_nodes + 1; };
  const std::vector<LeafTopology> &leaves = setup.leaves.topology;
  if (sketches && !setup.leaves.has_simplices &&
      setup.leaves.communicator.any(std::any_of(leaves.begin(), leaves.end(), is_high)))
    try {
      sketch.emplace(sketch_of(setup, equation, skeleton, sketch_nodes));
    } catch (const Error &) { // A cell may be too curved for so few nodes. Real faults will recur.
    }
  if (!sketch)
    return require_least_room(setup, equation, options.memory);
  const Outlook<CostModel> outlook(setup, *sketch, options);
  outlook.costs.require_room(outlook.order);
}

template <typename Number>
Prediction predict_by_sketch(const Setup &setup, const Equation<Number> &equation) {
  const Communicator &communicator = setup.leaves.communicator;
  BuildOptions options = setup.options;
  options.memory = MemoryPlan(communicator, setup.memory_gb);
  const auto skeleton = skeleton_of(setup.leaves, equation);
  const DiscreteProblem<Number> sketch = [&] {
    try {
      return sketch_of(setup, equation, skeleton, sketch_nodes);
    } catch (const Error &) { // A cell may be too curved for so few nodes.
      require_least_room(setup, equation, options.memory);
      return sketch_of(setup, equation, skeleton, max_nodes);
    }
  }();

  Prediction result;
  result.n_leaves = std::size_t(communicator.sum(double(setup.leaves.size())));
  result.n_nodes = std::size_t(communicator.sum(setup.leaves.n_nodes()));
  result.family = sketch.mesh->family;
  if (setup.leaves.has_simplices) { // A number for the sketch's p becomes one for the real p.
    unsigned p = sketch_nodes;
    for (const LeafTopology &leaf : setup.leaves.topology)
      p = std::max(p, leaf.p);
    const double share = 1. * setup.leaves.grid_nodes(sketch_nodes) / setup.leaves.grid_nodes(p);
    result.convection_dominates =
        communicator.any(sketch.peclet * share * share >= dominant_convection);
    predict_costs<Number>(setup, options, Outlook<SimplexCosts>(setup, sketch, options), result);
  } else {
    result.convection_dominates =
        setup.family == NodeFamily::automatic && result.family == NodeFamily::chebyshev;
    predict_costs<Number>(setup, options, Outlook<CostModel>(setup, sketch, options), result);
  }
  return result;
}

STEKLOV_FOR_NUMBERS(refuse_early);
STEKLOV_FOR_NUMBERS(predict_by_sketch);

} // namespace steklov::internal
