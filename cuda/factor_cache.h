#pragma once

#include "runtime.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace steklov::internal::cuda {

/// The LU factors that stay on the device from one call to the next. The first leaves to come get
/// the room and keep it: every solve visits all leaves in turn, so a cache that dropped the oldest
/// would never hold the one that is needed next.
class FactorCache {
public:
  struct Entry {
    std::shared_ptr<const void> leaf; ///< Held so that no other leaf takes its address.
    std::shared_ptr<Memory> slab;     ///< Freed with its last entry.
    char *factors = nullptr;
    std::size_t bytes = 0;
    bool factored = false;
  };

  explicit FactorCache(const std::size_t max_bytes) : max_bytes(max_bytes) {}

  /// Finds room, `bytes_each`, for as many as it can of the `leaves` that have none.
  void admit(std::vector<std::shared_ptr<const void>> leaves, const std::size_t bytes_each) {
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

  /// Null if the leaf has no room.
  Entry *find(const void *const leaf) {
    const auto entry = entries.find(leaf);
    return entry == entries.end() ? nullptr : &entry->second;
  }

  void erase(const void *const leaf) {
    if (const Entry *const entry = find(leaf)) {
      n_bytes -= entry->bytes;
      entries.erase(leaf);
    }
  }

  void clear() {
    entries.clear();
    n_bytes = 0;
  }

  std::size_t bytes() const { return n_bytes; }

private:
  /// The share of the device that is left to other solvers, and to other ranks, to work in.
  static constexpr double spared_for_others = 0.2;

  std::size_t max_bytes, n_bytes = 0;
  std::unordered_map<const void *, Entry> entries;
};

} // namespace steklov::internal::cuda
