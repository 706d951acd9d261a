#pragma once

#include "solution/solution_data.h"

#include <steklov/problem.h>

namespace steklov::internal {

template <int dim, typename Number>
class Discretization;

/// How a load's point sources and incident wave reach this rank's leaves. It serves on richer
/// leaves too.
struct LoadPlan {
  /// On some leaves the unknown is the solution less a closed form. That leaves no trace within
  /// them, and a known jump on their rim.
  struct Patch {
    std::shared_ptr<const ClosedForm> form;
    std::map<std::size_t, FaceSet> rim; ///< Of each of its leaves.
    Complex diffusion;                  ///< Of the medium that the form is a solution in.
  };

  /// Elsewhere a source is the transpose of the value at its place. By reciprocity its field is
  /// then as accurate as that value, from the next cell but one on.
  struct Spike {
    Vec3 position;
    Location location;
    Complex amplitude;
  };

  std::vector<Patch> patches;
  std::vector<Patch> seams; ///< Their periodic faces, with only the poles that do not cancel there.
  std::vector<Spike> spikes;
  std::set<std::size_t> rough_leaves;
  unsigned n_rough = 0; ///< On all ranks.

  /// Within the layer the unknown is the total field, and in it the outgoing one.
  std::optional<Patch> incident;
};

/// Null if the load needs none. Collective.
template <int dim, typename Number>
std::shared_ptr<const LoadPlan> plan_load(const Discretization<dim, Number> &discrete,
                                          const Load<dim, Number> &load, bool subtracts = true);

/// What a plan adds to one leaf's load, as NodalLoads::fill gives it.
template <typename Number>
struct LeafShare {
  std::vector<Number> inner, boundary;
  std::vector<Number> jump; ///< The interface's values less the leaf's own; a boundary vector.
  std::vector<Number> on_faces = {}; ///< As SolutionData::face_sources; empty without a spike.
};

template <typename Number>
using LeafShares = std::map<std::size_t, LeafShare<Number>>;

template <int dim, typename Number>
LeafShares<Number> share_out(const Discretization<dim, Number> &discrete, const LoadPlan &plan);

/// Adds the load whose product with a solution is that of `grid` with the solution's nodal values.
template <typename Number>
void add_dual(const TensorLeaf<Number> &op, FaceSet open, std::vector<Number> grid, Number *inner,
              Number *boundary);

} // namespace steklov::internal
