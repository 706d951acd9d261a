#include "support/temporary.h"

#include <filesystem>
#include <set>

namespace steklov::internal {
namespace {

struct Registry {
  std::recursive_mutex mutex;
  std::multiset<std::string> paths;
};

Registry &temporaries() {
  static Registry &all = *new Registry; // A signal may arrive while statics are destroyed.
  return all;
}

} // namespace

Temporary::Temporary(std::string given) : path(std::move(given)) {
  const auto lock = delay_interrupts();
  temporaries().paths.insert(path);
}

Temporary::~Temporary() {
  const auto lock = delay_interrupts();
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
  temporaries().paths.erase(temporaries().paths.find(path));
}

std::unique_lock<std::recursive_mutex> delay_interrupts() {
  return std::unique_lock(temporaries().mutex);
}

void remove_temporaries() {
  delay_interrupts().release();
  std::error_code ignored;
  for (const std::string &path : temporaries().paths)
    std::filesystem::remove_all(path, ignored);
}

} // namespace steklov::internal
