#pragma once

// A sketch is a problem with only a few nodes in each leaf. It shows the kind of each leaf, and so
// what the real problem will cost, at a small part of the cost of sampling that.

#include "problem/discrete_problem.h"
#include "problem/setup.h"

#include <steklov/statistics.h>

namespace steklov::internal {

/// As steklov::predict(). Collective.
template <typename Number>
Prediction predict_by_sketch(const Setup &setup, const Equation<Number> &equation);

/// Throws TooLarge if no allowed method can fit. It judges by the topology, and then, if that is
/// asked for, by a sketch. Collective.
template <typename Number>
void refuse_early(const Setup &setup, const Equation<Number> &equation, const BuildOptions &options,
                  const std::shared_ptr<const LazySkeleton> &skeleton, bool sketches);

} // namespace steklov::internal
