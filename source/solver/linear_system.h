#pragma once

#include "geometry/leaf_geometry.h"
#include "interface/skeleton.h"
#include "leaf/tensor/tensor_leaf.h"
#include "solver/nodal_vector.h"

#include <algorithm>

namespace steklov::internal {

/// The discrete equations of this rank's leaves, and how the leaves meet. What it refers to
/// must outlive the system and its solvers.
template <typename Number>
struct LinearSystem {
  std::size_t n_leaves() const { return operators.size(); }

  bool is_dirichlet(const std::size_t leaf, const unsigned face) const {
    return (operators[leaf]->all_faces() - open[leaf]).contains(face);
  }

  /// Whether any periodic face shifts the phase, as Bloch's condition does. Collective.
  bool has_phases() const {
    return communicator.any(
        std::any_of(topology.begin(), topology.end(), [](const LeafTopology &leaf) {
          return std::any_of(leaf.sides.begin(), leaf.sides.end(),
                             [](const Side &side) { return side.phase != 0; });
        }));
  }

  /// Collective.
  bool is_symmetric() const {
    return !has_phases() &&
           !communicator.any(std::any_of(operators.begin(), operators.end(),
                                         [](auto &op) { return !op->is_symmetric(); }));
  }

  Communicator communicator;
  unsigned dim;
  NodeFamily family;
  bool has_simplices; ///< If so, all leaves are simplices.
  const std::vector<LeafTopology> &topology;
  const std::vector<LeafGeometry> &geometry;
  const std::vector<char> &in_layer;
  std::vector<FaceSet> open; ///< Each leaf's faces that are not Dirichlet.
  std::shared_ptr<const LazySkeleton> skeleton;
  std::vector<LeafPointer<Number>> operators;

  /// For each leaf, a boundary vector of Robin's alpha per reference area.
  LeafVectors<Number> robin;
};

template <typename Number>
using SystemPointer = std::shared_ptr<const LinearSystem<Number>>;

} // namespace steklov::internal
