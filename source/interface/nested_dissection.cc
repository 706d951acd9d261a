#include "interface/nested_dissection.h"

#include "interface/mumps_common.h"

#include <metis.h>

#include <algorithm>
#include <numeric>

namespace steklov::internal {
namespace {

using Leaves = std::vector<int>;

constexpr std::size_t fewest_for_metis = 12; ///< Among fewer leaves, the planes find the best cut.
constexpr double metis_handicap = 1.05;      ///< A ragged cut spoils the later ones.
constexpr double tie = 1e-9;                 ///< Rounding must not choose between equal cuts.

struct Cut {
  Leaves leaves; ///< The first `n_first` are one half.
  std::size_t n_first = 0;
  double score = HUGE_VAL;
};

class Dissector {
public:
  explicit Dissector(const LeafGraph &graph)
      : graph(graph), leaves_of(graph.block_sizes.size()), count(graph.block_sizes.size(), 0),
        place(graph.centers.size()) {
    result.position.assign(graph.block_sizes.size(), LeafGraph::none);
    for (std::size_t leaf = 0; leaf < graph.blocks.size(); ++leaf)
      for (const int block : graph.blocks[leaf])
        if (block != LeafGraph::none)
          leaves_of[block].push_back(static_cast<int>(leaf));
  }

  /// Numbers the blocks that only `leaves` touch. Returns the entries of the update that it leaves.
  double dissect(const Leaves &leaves, const double waiting) {
    double updates = 0;
    if (leaves.size() > 1) {
      const Cut cut = best_cut(leaves);
      const int *first = cut.leaves.data();
      updates += dissect({first, first + cut.n_first}, waiting);
      updates += dissect({first + cut.n_first, first + leaves.size()}, waiting + updates);
    }

    double separator = 0, border = 0;
    for_blocks(leaves, [&](const int block) { ++count[block]; });
    for_blocks(leaves, [&](const int block) {
      if (count[block] == leaves_of[block].size() && result.position[block] == LeafGraph::none) {
        result.position[block] = n_numbered++;
        separator += graph.block_sizes[block];
      } else if (count[block] > 0 && result.position[block] == LeafGraph::none)
        border += graph.block_sizes[block];
      count[block] = 0;
    });
    const double front = (separator + border) * (separator + border);
    result.peak_entries =
        std::max(result.peak_entries, result.factor_entries + waiting + updates + front);
    result.factor_entries += separator * (separator + 2 * border);
    result.flops +=
        2 * separator * (separator * separator / 3 + separator * border + border * border);
    return separator > 0 ? border * border : 0;
  }

  Dissection result;

private:
  template <typename Action>
  void for_blocks(const Leaves &leaves, const Action &action) const {
    for (const int leaf : leaves)
      for (const int block : graph.blocks[leaf])
        if (block != LeafGraph::none)
          action(block);
  }

  bool holds(const Leaves &leaves, const int leaf) const {
    return place[leaf] < leaves.size() && leaves[place[leaf]] == leaf;
  }

  void note_places(const Leaves &leaves) {
    for (std::size_t i = 0; i < leaves.size(); ++i)
      place[leaves[i]] = i;
  }

  /// Improves `best` by the best place to part this sequence of leaves.
  void try_sequence(Leaves leaves, const double handicap, Cut &best) {
    const std::size_t n = leaves.size();
    note_places(leaves);
    std::vector<double> change(n + 1, 0.);
    for (std::size_t i = 0; i < n; ++i)
      for (const int block : graph.blocks[leaves[i]]) {
        if (block == LeafGraph::none || leaves_of[block].size() < 2)
          continue;
        std::size_t first = i, last = i;
        for (const int other : leaves_of[block])
          if (holds(leaves, other)) {
            first = std::min(first, place[other]);
            last = std::max(last, place[other]);
          }
        if (first == i) {
          change[first + 1] += graph.block_sizes[block];
          change[last + 1] -= graph.block_sizes[block];
        }
      }
    const double before = best.score;
    double severed = 0;
    for (std::size_t k = 1; k < n; ++k) {
      severed += change[k];
      const double score = handicap * (severed + 1) / (double(k) * double(n - k));
      if (5 * std::min(k, n - k) >= n && score < best.score * (1 - tie)) {
        best.score = score;
        best.n_first = k;
      }
    }
    if (best.score < before)
      best.leaves = std::move(leaves);
  }

  /// The leaves, with those on the first side of METIS's separator of the faces in front; empty if
  /// it fails. METIS's routines for partitions are avoided, as they would catch the host's SIGTERM.
  Leaves metis_sequence(const Leaves &leaves) {
    note_places(leaves);
    std::vector<int> faces; // Those between two of the leaves. `count` holds their numbers, from 1.
    for_blocks(leaves, [&](const int block) {
      if (count[block] == 0 && std::count_if(leaves_of[block].begin(), leaves_of[block].end(),
                                             [&](int leaf) { return holds(leaves, leaf); }) > 1) {
        faces.push_back(block);
        count[block] = faces.size();
      }
    });
    std::vector<idx_t> starts{0}, neighbours, weights, part(faces.size());
    for (const int face : faces) {
      for (const int leaf : leaves_of[face])
        for (const int other : graph.blocks[leaf])
          if (holds(leaves, leaf) && other != LeafGraph::none && other != face &&
              count[other] > 0 &&
              !std::count(neighbours.begin() + starts.back(), neighbours.end(),
                          idx_t(count[other] - 1)))
            neighbours.push_back(idx_t(count[other] - 1));
      starts.push_back(idx_t(neighbours.size()));
      weights.push_back(idx_t(std::sqrt(graph.block_sizes[face]) + 1));
    }
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_SEED] = 1;
    idx_t n = idx_t(faces.size()), separator = 0;
    Leaves sequence;
    if (!neighbours.empty() &&
        METIS_ComputeVertexSeparator(&n, starts.data(), neighbours.data(), weights.data(),
                                     options.data(), &separator, part.data()) == METIS_OK)
      sequence = leaves;
    std::stable_partition(sequence.begin(), sequence.end(), [&](const int leaf) {
      return std::any_of(
          graph.blocks[leaf].begin(), graph.blocks[leaf].end(), [&](const int block) {
            return block != LeafGraph::none && count[block] > 0 && part[count[block] - 1] == 0;
          });
    });
    for (const int face : faces)
      count[face] = 0;
    return sequence;
  }

  Cut best_cut(const Leaves &leaves) {
    Cut best;

    for (unsigned axis = 0; axis < 3; ++axis) {
      Leaves sequence = leaves;
      std::stable_sort(sequence.begin(), sequence.end(), [&](const int a, const int b) {
        return graph.centers[a][axis] < graph.centers[b][axis];
      });
      try_sequence(std::move(sequence), 1, best);
    }
    if (leaves.size() >= fewest_for_metis)
      try_sequence(metis_sequence(leaves), metis_handicap, best);
    return best;
  }

  const LeafGraph &graph;
  std::vector<Leaves> leaves_of;  ///< Each block's.
  std::vector<std::size_t> count; ///< Scratch for each block; zero between uses.
  std::vector<std::size_t> place; ///< Scratch for each leaf: where it is in the current sequence.
  int n_numbered = 0;
};

} // namespace

Dissection nested_dissection(const LeafGraph &graph) {
  const LibraryScope scope;
  Leaves all(graph.centers.size());
  std::iota(all.begin(), all.end(), 0);
  Dissector dissector(graph);
  dissector.dissect(all, 0);
  return dissector.result;
}

} // namespace steklov::internal
