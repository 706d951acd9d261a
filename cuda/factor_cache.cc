#include "factor_cache.h"

#include <algorithm>
#include <unordered_set>

namespace steklov::internal::cuda {
namespace {

/// The share of the device that is left to other solvers, and to other ranks, to work in.
constexpr double spared_for_others = 0.2;

} // namespace

void FactorCache::admit(std::vector<std::shared_ptr<const void>> leaves,
                        const std::size_t bytes_each) {
  std::unordered_set<const void *> seen;
  const auto is_known = [&](const auto &leaf) {
    return find(leaf.get()) || !seen.insert(leaf.get()).second;
  };
  leaves.erase(std::remove_if(leaves.begin(), leaves.end(), is_known), leaves.end());
  if (leaves.empty())
    return;

  const std::size_t room = std::min(free_device_memory(spared_for_others), max_bytes - n_bytes);
  std::size_t count = std::min(leaves.size(), room / bytes_each);
  const auto slab = std::make_shared<Memory>(Memory::Side::device);
  while (!slab->reserve(count * bytes_each))
    count /= 2;
  for (std::size_t i = 0; i < count; ++i) {
    entries[leaves[i].get()] = {leaves[i], slab, slab->data() + i * bytes_each, bytes_each};
    n_bytes += bytes_each;
  }
}

FactorCache::Entry *FactorCache::find(const void *const leaf) {
  const auto entry = entries.find(leaf);
  return entry == entries.end() ? nullptr : &entry->second;
}

void FactorCache::erase(const void *const leaf) {
  if (const Entry *const entry = find(leaf)) {
    n_bytes -= entry->bytes;
    entries.erase(leaf);
  }
}

void FactorCache::clear() {
  entries.clear();
  n_bytes = 0;
}

} // namespace steklov::internal::cuda
