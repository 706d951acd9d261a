#include <steklov/interface/skeleton.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <unordered_map>

namespace steklov::internal {
namespace {

/// What every rank learns of every leaf.
struct LeafRecord {
  Vec3 center;
  std::array<std::uint64_t, 6> keys;
  unsigned p, rank;
  FaceSet open;
};

} // namespace

Skeleton::Skeleton(const Communicator &communicator, const unsigned dim,
                   const std::vector<LeafTopology> &leaves, const std::vector<FaceSet> &open) {
  std::vector<LeafRecord> records;
  records.reserve(leaves.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    records.push_back({leaves[leaf].center, {}, leaves[leaf].p, communicator.rank(), open[leaf]});
    for (unsigned face = 0; face < 2 * dim; ++face)
      records.back().keys[face] = leaves[leaf].sides[face].key;
  }
  records = communicator.all_gather(records);

  LeafGraph graph;
  std::unordered_map<std::uint64_t, int> block_of_key;
  const auto new_block = [&] {
    graph.block_sizes.push_back(0);
    return static_cast<int>(graph.block_sizes.size() - 1);
  };
  for (const LeafRecord &record : records) {
    graph.centers.push_back(record.center);
    std::array<int, 7> &slots = graph.blocks.emplace_back();
    slots.fill(LeafGraph::none);
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (record.open >> face & 1U) {
        const auto [entry, is_new] = block_of_key.emplace(record.keys[face], 0);
        slots[face] = entry->second = is_new ? new_block() : entry->second;
        double &size = graph.block_sizes[slots[face]];
        size = std::max(size, double(power(record.p - 2, dim - 1)));
      }
    slots[pin_slot] = new_block();
  }

  // Rank 0's order is the one that counts: METIS may differ from host to host.
  n_blocks = graph.block_sizes.size();
  Dissection dissection;
  dissection.position.resize(n_blocks);
  communicator.together([&] {
    if (communicator.rank() == 0)
      dissection = nested_dissection(graph);
  });
  communicator.broadcast(dissection.position.data(), n_blocks * sizeof(int));
  least_peak_entries = communicator.max(dissection.peak_entries);
  least_unknowns = std::accumulate(graph.block_sizes.begin(), graph.block_sizes.end(), 0.);

  for (std::size_t leaf = 0; leaf < records.size(); ++leaf)
    if (records[leaf].rank == communicator.rank())
      for (int &block : blocks.emplace_back(graph.blocks[leaf]))
        if (block != LeafGraph::none)
          block = dissection.position[block];
}

} // namespace steklov::internal
