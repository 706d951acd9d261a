#pragma once

#include "geometry/leaf_mesh.h"
#include "leaf/leaf_operator.h"

#include <steklov/solution.h>

#include <mutex>

namespace steklov::internal {

/// Something that is built on first use. A copy starts empty, as
/// the original may refer to its owner. `Item` need be complete only where get() is called.
template <typename Item>
class Lazy {
public:
  Lazy() = default;
  Lazy(const Lazy &) {}
  Lazy &operator=(const Lazy &other) {
    if (this != &other)
      item.reset();
    return *this;
  }

  /// `make` returns a shared_ptr. It runs outside the lock, so it may start tasks; if several
  /// threads run it at once, the first result is kept.
  template <typename Make>
  const Item &get(const Make &make) const {
    std::unique_lock lock(mutex);
    if (!item) {
      lock.unlock();
      std::shared_ptr<const Item> made = make();
      lock.lock();
      if (!item)
        item = std::move(made);
    }
    return *item;
  }

private:
  mutable std::mutex mutex;
  mutable std::shared_ptr<const Item> item;
};

class PointLocator;
template <int dim>
struct DataOutSource;

/// What a Solution holds.
template <int dim, typename Number>
struct SolutionData {
  /// Evaluates a leaf's values on `grid`.
  GridEvaluator evaluator(const std::size_t leaf, const TensorGrid &grid) const {
    return {mesh->geometry[leaf].basis(), dim, grid};
  }

  std::shared_ptr<const LeafMesh<dim>> mesh;

  /// Each leaf's values at all its nodes, edges and corners included.
  std::vector<std::vector<Number>> values;

  /// Each leaf's operator, whose flux() gives (a grad u) . n. Shared by all the
  /// solutions of one solver, and null in a sum of two solvers' solutions.
  std::shared_ptr<const std::vector<LeafPointer<Number>>> operators;

  /// Set in time stepping: the time at which fields are compared with the solution.
  std::optional<double> time;

  SolveReport report = {};
  std::string doubt = {}; ///< In time stepping: the warning that it would earn as the last state.

  Lazy<PointLocator> locator = {};
  Lazy<dealii::Function<dim, Number>> function = {};
  Lazy<dealii::Mapping<dim, dim>> mapping = {};
  Lazy<DataOutSource<dim>> data_out_source = {};
};

/// The physical gradient on a grid in a leaf, from the values at its nodes.
template <typename Number>
std::vector<std::array<Number, 3>> gradients(const GridEvaluator &evaluator, const unsigned dim,
                                             const std::vector<Metric> &metrics,
                                             const Number *nodal) {
  std::vector<std::array<Number, 3>> result(metrics.size());
  for (unsigned j = 0; j < dim; ++j) {
    const std::vector<Number> slopes = evaluator.derivatives(nodal, j);
    for (std::size_t q = 0; q < result.size(); ++q)
      for (unsigned i = 0; i < dim; ++i)
        result[q][i] += metrics[q].inverse[j][i] * slopes[q];
  }
  return result;
}

/// Calls `instantiate(dim, Number)` for each kind of solution.
#define STEKLOV_FOR_EACH_SOLUTION(instantiate)                                                     \
  instantiate(2, double) instantiate(3, double) instantiate(2, std::complex<double>)               \
      instantiate(3, std::complex<double>)

} // namespace steklov::internal
