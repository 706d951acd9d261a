#pragma once

#include "runtime.h"

#include <unordered_map>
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
  void admit(std::vector<std::shared_ptr<const void>> leaves, std::size_t bytes_each);

  /// Null if the leaf has no room.
  Entry *find(const void *leaf);

  void erase(const void *leaf);
  void clear();
  std::size_t bytes() const { return n_bytes; }

private:
  std::size_t max_bytes, n_bytes = 0;
  std::unordered_map<const void *, Entry> entries;
};

} // namespace steklov::internal::cuda
