#include "solver/free_constant.h"

#include <algorithm>
#include <numeric>

namespace steklov::internal {

using std::size_t;

template <typename Number>
bool FreeConstant<Number>::has_no_reaction(const LeafProblem<Number> &problem) {
  bool found = false;
  for (size_t leaf = 0; leaf < problem.operators.size() && !found; ++leaf)
    found = !problem.operators[leaf]->zeroth.is_zero() ||
            std::any_of(problem.robin[leaf].begin(), problem.robin[leaf].end(),
                        [](const Number alpha) { return alpha != Number(0); });
  return !problem.has_phases() && !problem.communicator.any(found);
}

template <typename Number>
FreeConstant<Number>::FreeConstant(LeafProblem<Number> &problem)
    : communicator(problem.communicator) {
  std::vector<double> stiffness;
  for (const TensorLeafPointer<Number> &op : problem.operators) {
    const ReferenceLeaf &shape = *op->reference;
    const std::vector<double> &own = weights.emplace_back(op->weights());
    n_inner.push_back(shape.n_inner());
    volume = std::accumulate(own.data(), own.data() + shape.n_inner(), volume);
    // Rounded, so that richer leaves choose the same one.
    const unsigned node = shape.inner_nodes[0];
    stiffness.push_back(std::ilogb(1.3 * op->volume[node] * magnitude(op->second[0][0][node])));
  }
  volume = communicator.sum(volume);

  // The stiffest leaf holds the constant best.
  communicator.at_largest(stiffness, [&](const size_t leaf) {
    anchor_leaf = leaf;
    return "";
  });
  if (!anchor_leaf)
    return;
  TensorLeaf<Number> op = *problem.operators[*anchor_leaf];
  const ReferenceLeaf &shape = *op.reference;
  const size_t middle = (shape.p - 2) / 2;
  anchor_node = ravel({middle, middle, shape.dim == 3 ? middle : 0}, cube(shape.dim, shape.p - 2));
  const unsigned node = shape.inner_nodes[anchor_node];
  op.zeroth.values.assign(shape.n_grid(), 0);
  op.zeroth.values[node] =
      op.second[0][0][node] * op.volume[node] / weights[*anchor_leaf][anchor_node];
  problem.operators[*anchor_leaf] = std::make_shared<TensorLeaf<Number>>(std::move(op));
}

template <typename Number>
Number FreeConstant<Number>::at_anchor(const Values &values) const {
  return communicator.sum(anchor_leaf ? values[*anchor_leaf][anchor_node] : Number(0));
}

template <typename Number>
Number FreeConstant<Number>::integral(const Values &values) const {
  Number sum = 0;
  for (size_t leaf = 0; leaf < values.size(); ++leaf)
    sum = std::inner_product(&values[leaf][0], &values[leaf][n_inner[leaf]], weights[leaf].begin(),
                             sum);
  return communicator.sum(sum);
}

template <typename Number>
SolveReport FreeConstant<Number>::solve(const SystemSolver<Number> &solver,
                                        const NodalLoads<Number> &loads, const size_t n_more,
                                        Imbalance *imbalances) const {
  const std::lock_guard lock(mutex);
  const size_t n_leaves = weights.size();
  Values zero;
  for (const auto &own : weights)
    zero.emplace_back(own.size());
  std::vector<Values> all(loads.count, zero);
  NodalLoads<Number> anchored = loads;
  anchored.active = nullptr;
  anchored.take = [&](const size_t leaf, const size_t k, const Number *inner,
                      const Number *boundary) {
    std::vector<Number> &values = all[k][leaf];
    std::copy_n(boundary, values.size() - n_inner[leaf],
                std::copy_n(inner, n_inner[leaf], values.begin()));
  };

  const auto respond = [&](const bool to_anchor) {
    NodalLoads<Number> one;
    one.reduction = loads.reduction;
    one.transposed = loads.transposed;
    one.fill = [&](const size_t leaf, size_t, Number *source, Number *) {
      std::fill_n(source, n_inner[leaf], Number(to_anchor ? 0 : 1));
      if (leaf == anchor_leaf)
        source[anchor_node] = 1;
    };
    one.take = anchored.take;
    solver.solve(one);
    return all[0];
  };
  std::optional<Values> &response = responses[loads.transposed ? 1 : 0];
  if (!response)
    response = respond(false);
  if (loads.transposed && !null_vector)
    null_vector = respond(true);

  std::vector<Number> offsets;
  for (size_t k = 0; k < loads.count && loads.guess; ++k) {
    if (const auto leaf = anchor_leaf)
      loads.guess(*leaf, k, &all[k][*leaf][0], &all[k][*leaf][n_inner[*leaf]]);
    offsets.push_back(at_anchor(all[k]));
  }
  if (loads.guess)
    anchored.guess = [&](const size_t leaf, const size_t k, Number *inner, Number *boundary) {
      loads.guess(leaf, k, inner, boundary);
      for (size_t i = 0; i < weights[leaf].size(); ++i)
        (i < n_inner[leaf] ? inner[i] : boundary[i - n_inner[leaf]]) -= offsets[k];
    };
  std::vector<std::vector<double>> sizes(loads.count, std::vector<double>(n_leaves));
  anchored.fill = [&](const size_t leaf, const size_t k, Number *source, Number *boundary) {
    loads.fill(leaf, k, source, boundary);
    double &size = sizes[k][leaf] = 0;
    for (size_t i = source ? 0 : n_inner[leaf]; i < weights[leaf].size(); ++i)
      size +=
          weights[leaf][i] * std::abs(i < n_inner[leaf] ? source[i] : boundary[i - n_inner[leaf]]);
  };
  const SolveReport report = solver.solve(anchored, n_more);

  for (size_t k = 0; k < loads.count; ++k) {
    const Number lambda = at_anchor(all[k]) / at_anchor(*response);
    const Number mean = (integral(all[k]) - lambda * integral(*response)) /
                        (loads.transposed ? integral(*null_vector) : volume);
    imbalances[k] = {lambda * volume,
                     communicator.sum(std::accumulate(sizes[k].begin(), sizes[k].end(), 0.))};
    communicator.together([&] {
      parallel_for(n_leaves, [&](const size_t leaf) {
        std::vector<Number> &values = all[k][leaf];
        for (size_t i = 0; i < values.size(); ++i)
          values[i] -= lambda * (*response)[leaf][i] +
                       (loads.transposed ? mean * (*null_vector)[leaf][i] : mean);
        loads.take(leaf, k, values.data(), &values[n_inner[leaf]]);
      });
    });
  }
  return report;
}

template class FreeConstant<double>;
template class FreeConstant<Complex>;

} // namespace steklov::internal
