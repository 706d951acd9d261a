// This folder brings point sources, patches and incident waves, which cannot be sampled as fields
// are, to the leaves. Start at plan_load() below. share_out() then turns a plan into nodal loads.

#pragma once

#include "scattering/incident_wave.h"
#include "solution/point_locator.h"

namespace steklov::internal {

/**
 * On some leaves the unknown is the solution less a closed form that solves the equation at a point
 * source. That removes the source from those leaves. In return, the unknown and its flux jump by
 * known amounts on their border.
 */
struct Subtraction {
  std::shared_ptr<const ClosedForm> form;
  std::map<std::size_t, FaceSet> border;     ///< Each of those leaves, and its faces with a jump.
  std::vector<std::size_t> other_media = {}; ///< Those in which `form` leaves a remainder.
};

/// A point source that cannot be subtracted is spread over the nodes of its leaf, as the transpose
/// of evaluating a solution at its place. By reciprocity its field is then as accurate as such a
/// value, except in that leaf and the next ones.
struct SpreadSource {
  Vec3 position;
  Location location;
  Complex amplitude;
};

/// How a load's point sources, patches and incident wave reach this rank's leaves. But for
/// `of_patches`, it also serves on the same leaves with more nodes.
struct LoadPlan {
  std::vector<Subtraction> subtractions;

  /// A subtraction may go on across a periodic face. The poles that have no image on the other side
  /// then leave a jump on that face, which is listed here.
  std::vector<Subtraction> periodic_jumps;

  std::vector<SpreadSource> spread_sources;
  std::set<std::size_t> rough_leaves; ///< Those next to the spread sources, or cut by a patch.
  unsigned n_rough = 0;               ///< Their number on all ranks.

  std::vector<IncidentField> incident;

  /// By leaf, the integral of the patches' source times the polynomial of each node.
  std::map<std::size_t, std::vector<Complex>> of_patches;
};

/// Returns null if the load has no point source, patch or wave. If `subtracts` is false, all
/// point sources are spread. Collective.
template <typename Number>
std::shared_ptr<const LoadPlan> plan_load(const DiscreteProblem<Number> &problem,
                                          const LoadData<Number> &load, bool subtracts);

/// What a plan adds to one leaf's load.
template <typename Number>
struct LeafShare {
  /// An inner and then a boundary vector, as NodalLoads::fill gives them.
  std::vector<Number> load;
  std::vector<Number> jump; ///< The interface's values less the leaf's own; a boundary vector.
  std::vector<Number> on_faces = {}; ///< The leaf's entry of SolutionData::face_sources.
};

template <typename Number>
using LeafShares = std::map<std::size_t, LeafShare<Number>>;

template <typename Number>
LeafShares<Number> share_out(const DiscreteProblem<Number> &problem, const LoadPlan &plan);

/// Turns weights on all of a leaf's nodes, `grid`, into a load, and adds that to `load`. The inner
/// product of that load with a solution is the weighted sum of the solution's values. Only the
/// `open` faces get a share.
template <typename Number>
void add_dual(FaceSet open, std::vector<Number> grid, const NodalVector<Number> &load);

} // namespace steklov::internal
