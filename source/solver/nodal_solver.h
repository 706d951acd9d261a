#pragma once

#include "geometry/leaf_geometry.h"
#include "geometry/topology.h"
#include "leaf/tensor/tensor_leaf.h"
#include "solver/tuning.h"
#include "support/communicator.h"

#include <algorithm>

namespace steklov::internal {

/// A discrete problem, as this rank sees it. The references must outlive its solvers.
template <typename Number>
struct LeafProblem {
  /// Whether any face has one of Bloch's. Collective, as is the next.
  bool has_phases() const {
    return communicator.any(
        std::any_of(topology.begin(), topology.end(), [](const LeafTopology &leaf) {
          return std::any_of(leaf.sides.begin(), leaf.sides.end(),
                             [](const Side &side) { return side.phase != 0; });
        }));
  }

  bool is_symmetric() const {
    return !has_phases() &&
           !communicator.any(std::any_of(operators.begin(), operators.end(),
                                         [](auto &op) { return !op->is_symmetric(); }));
  }

  Communicator communicator;
  NodeFamily family;
  const std::vector<LeafTopology> &topology;
  const std::vector<LeafGeometry> &geometry;
  std::vector<TensorLeafPointer<Number>> operators;

  /// For each leaf, nothing, or a boundary vector of Robin's alpha per reference area.
  std::vector<std::vector<Number>> robin;
};

/// What a build may use.
struct BuildOptions {
  Device device = Device::automatic;
  double memory = 0;   ///< In bytes, on each rank.
  double n_solves = 1; ///< About so many will come.
  Tuning tuning;
  std::function<void(const std::string &, double)> progress; ///< Called by one thread at a time.
};

/// The right-hand sides of a solve.
template <typename Number>
struct NodalLoads {
  std::size_t count = 1;
  bool has_source = true, has_dirichlet_data = true;

  /// Whether to solve with the transpose, in the product of TensorLeaf::weights(). That takes no
  /// Dirichlet data.
  bool transposed = false;

  /// If set, a solver may pass over the other leaves: they have no data, and nobody needs them.
  const std::vector<char> *active = nullptr;

  /// If positive, an iteration may stop once it has cut the residual by this factor.
  double reduction = 0;

  /// Fills, for (leaf, load), an inner vector with f, unless it is null, and a boundary vector:
  /// with u on a Dirichlet face, else with the leaf's share of the flux data, per reference area.
  /// Both start as zero. Threads call it side by side, and may do so again for the same load.
  std::function<void(std::size_t, std::size_t, Number *, Number *)> fill;

  /// If set, it fills an inner and a boundary vector with the values for an iteration to start at.
  std::function<void(std::size_t, std::size_t, Number *, Number *)> guess;

  /// Gets, for (leaf, load), the solution's inner and boundary vectors.
  std::function<void(std::size_t, std::size_t, const Number *, const Number *)> take;
};

} // namespace steklov::internal
