#include "interface/skeleton.h"

#include "geometry/leaf_geometry.h"
#include "support/resources.h"

#include <numeric>
#include <unordered_map>

namespace steklov::internal {
namespace {

/// What every rank learns of every leaf.
struct LeafRecord {
  Vec3 center;
  std::array<std::uint64_t, 6> keys;
  unsigned p, rank;
  FaceSet open, whole;
};

struct MainSide {
  const LeafRecord *leaf = nullptr;
  unsigned face = 0, p = 0;
};

} // namespace

Skeleton::Skeleton(const Communicator &communicator, const unsigned dim,
                   const std::vector<LeafTopology> &leaves, const std::vector<FaceSet> &open,
                   const bool has_simplices)
    : dim(dim), has_simplices(has_simplices) {
  std::vector<LeafRecord> records;
  records.reserve(leaves.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    records.push_back(
        {leaves[leaf].center, {}, leaves[leaf].p, communicator.rank(), open[leaf], {}});
    for (unsigned face = 0; face < 2 * dim; ++face) {
      records.back().keys[face] = leaves[leaf].sides[face].key;
      if (leaves[leaf].sides[face].placement.is_whole())
        records.back().whole.insert(face);
    }
  }
  records = communicator.all_gather(records);

  LeafGraph graph;
  std::unordered_map<std::uint64_t, int> block_of_key;
  std::vector<MainSide> main;
  const auto new_block = [&] {
    main.emplace_back();
    graph.block_sizes.push_back(0);
    return static_cast<int>(graph.block_sizes.size() - 1);
  };
  for (const LeafRecord &record : records) {
    graph.centers.push_back(record.center);
    std::array<int, 7> &slots = graph.blocks.emplace_back();
    slots.fill(LeafGraph::none);
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (record.open.contains(face)) {
        const auto [entry, is_new] = block_of_key.emplace(record.keys[face], 0);
        slots[face] = entry->second = is_new ? new_block() : entry->second;
        if (record.whole.contains(face) && record.p > main[slots[face]].p) {
          main[slots[face]] = {&record, face, record.p};
          graph.block_sizes[slots[face]] = double(face_size(record.p));
        }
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
  full = {std::accumulate(graph.block_sizes.begin(), graph.block_sizes.end(), 0.),
          communicator.max(dissection.flops), communicator.max(dissection.factor_entries),
          communicator.max(dissection.peak_entries)};
  for (const MainSide &side : main)
    ++n_faces_with_p[side.p];

  std::vector<bool> is_mine(n_blocks, false);
  for (std::size_t leaf = 0; leaf < records.size(); ++leaf) {
    if (records[leaf].rank != communicator.rank())
      continue;
    main_sides.emplace_back();
    main_p.emplace_back();
    blocks.push_back(graph.blocks[leaf]);
    for (unsigned slot = 0; slot <= pin_slot; ++slot)
      if (int &block = blocks.back()[slot]; block != LeafGraph::none) {
        if (main[block].leaf == &records[leaf] && main[block].face == slot)
          main_sides.back().insert(slot);
        if (slot != pin_slot)
          main_p.back()[slot] = main[block].p;
        is_mine[block] = true;
        block = dissection.position[block];
      }
  }
  for (std::size_t leaf = 0; leaf < records.size(); ++leaf)
    for (const int block : graph.blocks[leaf])
      if (records[leaf].rank != communicator.rank() && block != LeafGraph::none && is_mine[block])
        shared.emplace(records[leaf].rank, dissection.position[block]);
}

std::size_t Skeleton::face_size(const unsigned p) const {
  return has_simplices ? SimplexBasis::count(dim - 1, simplex_degree(dim, p))
                       : power(p - 2, dim - 1);
}

const Skeleton &LazySkeleton::get() const {
  const std::lock_guard lock(mutex);
  if (!made) {
    Stopwatch watch;
    made = make();
    make = {};
    seconds = watch.lap();
  }
  return *made;
}

Skeleton Skeleton::richer() const {
  Skeleton result = *this;
  result.full = size_with([](const unsigned p) { return p + added_nodes; });
  std::rotate(result.n_faces_with_p.begin(), result.n_faces_with_p.end() - added_nodes,
              result.n_faces_with_p.end());
  for (auto &orders : result.main_p)
    for (unsigned &p : orders)
      p += added_nodes;
  return result;
}

Skeleton::Size Skeleton::size(const unsigned max_p) const {
  return size_with([max_p](const unsigned p) { return std::min(p, max_p); });
}

Skeleton::Size Skeleton::size_with(const std::function<unsigned(unsigned)> &order) const {
  double unknowns = 0;
  for (unsigned p = min_nodes; p <= most_nodes; ++p)
    unknowns += n_faces_with_p[p] * double(face_size(order(p)));
  const double share = unknowns / std::max(full.unknowns, 1.);
  return {unknowns, full.flops * std::pow(share, 3), full.factor_entries * share * share,
          full.peak_entries * share * share};
}

} // namespace steklov::internal
