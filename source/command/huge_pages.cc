// MUMPS factors markedly faster on transparent huge pages, which most systems give only on request.
// Its arrays come from malloc, so the program, but never the library, wraps malloc to ask for them.

#include <cstdlib>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define STEKLOV_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer) ||                         \
    __has_feature(memory_sanitizer)
#define STEKLOV_SANITIZED
#endif
#endif

#if defined(__GLIBC__) && defined(__linux__) && !defined(STEKLOV_SANITIZED)

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>

namespace {

using Allocate = void *(*)(std::size_t);

/// The next malloc in line, so that a preloaded allocator or profiler still pairs with its free.
Allocate next_malloc() {
  static std::atomic<Allocate> next{nullptr};
  if (!next.load(std::memory_order_relaxed))
    next = reinterpret_cast<Allocate>(dlsym(RTLD_NEXT, "malloc"));
  return next.load(std::memory_order_relaxed);
}

} // namespace

extern "C" void *malloc(const std::size_t size) noexcept {
  constexpr std::size_t large = std::size_t(8) << 20;
  void *block = next_malloc()(size);
  if (block && size >= large) {
    // From the start of its page: a mapping that was split in two could not be grown by realloc.
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(block) % std::size_t(getpagesize());
    const int error = errno;
    madvise(static_cast<char *>(block) - offset, size + offset, MADV_HUGEPAGE);
    errno = error;
  }
  return block;
}

#endif
