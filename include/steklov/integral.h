#pragma once

#include <steklov/solution.h>

namespace steklov {

namespace internal {
template <typename Number>
struct FineWeight;
}

/**
 * The integral of solutions times a weight that may be narrow, or may jump within cells. It samples
 * the weight finely once, and then serves any number of solutions. All calls are collective.
 */
template <int dim, typename Number = double>
class WeightedIntegral {
public:
  /** Prepares for the solutions that have the cells, the nodes and the time of `model`. */
  WeightedIntegral(const Solution<dim, Number> &model, const Field<dim, Number> &weight);

  /** The integral of the weight times `u`. */
  Number operator()(const Solution<dim, Number> &u) const;

  /** By how much the quadrature may still be wrong, relative to the weight's size. */
  double doubt() const;

private:
  std::shared_ptr<const internal::FineWeight<Number>> state;
};

} // namespace steklov
