#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <typeindex>

namespace steklov::internal {

/// Holds one item of each type, which is made on first use. A copy starts empty, as an item may
/// refer to the owner of the cache.
class Cache {
public:
  Cache() = default;
  Cache(const Cache &) {}
  Cache &operator=(const Cache &) = delete;

  /// `make` returns a shared_ptr. It runs outside the lock, so it may start tasks. If several
  /// threads run it at once, the first result is kept.
  template <typename Item, typename Make>
  const Item &get(const Make &make) const {
    std::unique_lock lock(mutex);
    std::shared_ptr<const void> &item = items[typeid(Item)];
    if (!item) {
      lock.unlock();
      const std::shared_ptr<const Item> made = make();
      lock.lock();
      if (!item)
        item = made;
    }
    return *static_cast<const Item *>(item.get());
  }

private:
  mutable std::mutex mutex;
  mutable std::map<std::type_index, std::shared_ptr<const void>> items;
};

} // namespace steklov::internal
