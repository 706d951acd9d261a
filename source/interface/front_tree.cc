#include "interface/front_tree.h"

#include <algorithm>
#include <iterator>

namespace steklov::internal {
namespace {

/// A block joins the front before it if that makes the front larger by at most this share. One
/// large front is faster than two small ones.
constexpr double most_padding = 0.12;

/// Lists the fronts below `root` in an order in which each subtree is a range.
std::size_t append_subtree(std::vector<Front> &given, const std::size_t root,
                           std::vector<Front> &sorted) {
  Front front = std::move(given[root]);
  front.first = sorted.size();
  const auto n = double(front.n_pivots), m = double(front.size) - n;
  front.flops = n * (n * n / 3 + n * m + m * m);
  for (std::size_t &child : front.children) {
    child = append_subtree(given, child, sorted);
    front.flops += sorted[child].flops;
  }
  sorted.push_back(std::move(front));
  return sorted.size() - 1;
}

} // namespace

std::vector<Front> find_fronts(std::vector<std::vector<int>> later,
                               const std::vector<std::size_t> &offsets) {
  const auto size_of = [&](const int block) { return offsets[block + 1] - offsets[block]; };
  std::vector<Front> fronts;
  std::vector<std::vector<std::size_t>> waiting(later.size()); // By the next block of their own.
  for (int block = 0; block < int(later.size()); ++block) {
    if (later[block].empty())
      continue;
    Front front{std::move(later[block]), 1, size_of(block), 0, std::move(waiting[block])};
    for (const std::size_t child : front.children) {
      const std::vector<int> &others = fronts[child].blocks;
      std::vector<int> both;
      std::set_union(front.blocks.begin(), front.blocks.end(),
                     others.begin() + long(fronts[child].n_own), others.end(),
                     std::back_inserter(both));
      front.blocks = std::move(both);
    }
    for (const int other : front.blocks)
      front.size += size_of(other);

    if (!front.children.empty() && front.children.back() + 1 == fronts.size())
      if (const Front &last = fronts.back();
          double(last.n_pivots + front.size) <= (1 + most_padding) * double(last.size)) {
        front.blocks.insert(front.blocks.begin(), last.blocks.begin(),
                            last.blocks.begin() + long(last.n_own));
        front.n_own += last.n_own;
        front.n_pivots += last.n_pivots;
        front.size += last.n_pivots;
        front.children.pop_back();
        front.children.insert(front.children.end(), last.children.begin(), last.children.end());
        fronts.pop_back();
      }
    if (front.n_own < front.blocks.size())
      waiting[front.blocks[front.n_own]].push_back(fronts.size());
    fronts.push_back(std::move(front));
  }

  std::vector<std::size_t> roots;
  for (std::size_t k = 0; k < fronts.size(); ++k)
    if (fronts[k].n_own == fronts[k].blocks.size())
      roots.push_back(k);
  std::vector<Front> sorted;
  for (const std::size_t root : roots)
    append_subtree(fronts, root, sorted);
  return sorted;
}

} // namespace steklov::internal
