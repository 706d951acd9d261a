#pragma once

#include <map>
#include <mutex>

namespace steklov::internal {

/// The result of `make()`, computed once for each key and then kept at one address for the life of
/// the program. Every lambda has its own type, and so its own table. Threads may call it at once.
template <typename Key, typename Make>
const auto &memoized(const Key &key, const Make &make) {
  static std::mutex mutex;
  static std::map<Key, decltype(make())> known;
  const std::lock_guard lock(mutex);
  const auto entry = known.find(key);
  return entry != known.end() ? entry->second : known.emplace(key, make()).first->second;
}

} // namespace steklov::internal
