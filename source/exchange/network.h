// This folder holds the parts of the exchange, the method that factors nothing. Each leaf solves a
// box with the waves that enter it, and passes on those that leave. Start at Network below, then
// read LeafBox and LeafStep. WaveIteration repeats the step.

#pragma once

#include "exchange/faces.h"
#include "exchange/leaf_box.h"

#include <optional>

namespace steklov::internal {

/// Consecutive entries of a vector of waves.
struct WaveRange {
  std::size_t offset, size;
};

/**
 * Says what enters a leaf through one face: `reflection` times what left through that face, plus
 * `transmission` times the waves at `source`. These are the factors of Fresnel's formulas, for the
 * impedances of the two sides.
 */
struct Link {
  std::size_t source = 0; ///< Where a pair of faces starts in a vector of waves.
  bool is_new = false;    ///< Whether that pair's leaf has already taken this step.
  bool swapped = false;   ///< Whether its two axes along the face are in the other order.
  std::array<unsigned char, 8> lanes{}; ///< For each lane on this face, the lane at `source`.
  Single reflection = 0, transmission = 0;
};

/**
 * This rank's boxes, and the ways of the waves between them. A vector of waves holds what has left
 * each leaf's faces, and what is reflected within it. Its squared norm is the power in flight.
 *
 * Most faces are Links, which a back end follows by itself. The rest are junctions, which join()
 * works on after each step: faces between ranks, those whose sides have different nodes, and Robin
 * faces whose coefficient varies.
 */
class Network {
public:
  /// What a boundary face does, by a leaf and its face: Robin's alpha at each node, or nothing for
  /// a Dirichlet face.
  using Walls = std::function<std::vector<Complex>(std::size_t, unsigned)>;

  struct Member {
    std::shared_ptr<const LeafBox> box;
    std::size_t offset = 0; ///< Where its waves start.
    std::array<Link, 6> links{};
  };

  /// `boxes` and `in_layer` have an entry for each leaf of `topology`. Collective.
  Network(const Communicator &communicator, unsigned dim, const std::vector<LeafTopology> &topology,
          const std::vector<std::shared_ptr<const LeafBox>> &boxes,
          const std::vector<char> &in_layer, const Walls &walls, bool transposed);

  /// Gives the junctions' new waves, which belong at `imported`. It takes their old ones, and the
  /// new waves of the `exported` ranges, one after the other. Collective.
  Singles join(const Singles &old_imports, const Singles &exports) const;

  /// The factor from a face's values to those of this side. It is Bloch's phase.
  Complex turn(const FaceSide &side) const {
    return std::polar(1., is_transposed ? -side.phase : side.phase);
  }

  const Communicator communicator;
  const bool is_transposed;
  const Faces faces;
  std::vector<Member> members; ///< One for each leaf.

  /// The leaves in the order of a step. Those of one colour share no Link, and run side by side.
  /// Each gets the newest waves of its neighbours, so that a wave crosses two leaves in a step.
  std::vector<std::vector<std::size_t>> colours;

  /// The waves of the leaves outside the matched layers come first. If no rank has such a leaf,
  /// all leaves count as outside.
  std::size_t n_waves = 0, n_outside_layers = 0;

  bool is_outside_layers(const std::size_t leaf) const {
    return members[leaf].offset < n_outside_layers;
  }

  std::vector<WaveRange> exported;
  WaveRange imported{};
  bool has_junctions = false; ///< Whether any rank has one.

private:
  struct Junction {
    std::vector<Complex> impedances; ///< At each node: about the sum of the sides', and alpha.

    /// Where each of this rank's sides has its waves, among the exports and among the imports.
    std::vector<std::size_t> places;

    /// If the sides have different nodes, their sum of impedances is no diagonal matrix. The face's
    /// values are then improved from step to step, and are kept here among the imports.
    std::optional<std::size_t> values;
  };

  void link(const FaceSide &side, const FaceSide &other);
  void add_junction(std::size_t face, const std::vector<Complex> &alpha);
  void colour();

  std::vector<std::size_t> junction_faces;
  std::vector<Junction> junctions;
  std::vector<std::vector<std::pair<unsigned, std::size_t>>> neighbours; ///< By a leaf's faces.
};

} // namespace steklov::internal
