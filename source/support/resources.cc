#include "support/resources.h"

#include "support/numbers.h"

#include <dlfcn.h>
#include <sys/resource.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <optional>

namespace steklov::internal {
namespace {

/// The number that follows the word `key` in a file of the kernel's, or its first if there is no
/// key.
std::optional<double> read_number(const std::string &path, const std::string &key = "") {
  std::ifstream file(path);
  for (std::string word; word != key && file >> word;) {
  }
  double value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

double free_in_control_group() {
  std::ifstream groups("/proc/self/cgroup");
  std::string group;
  for (std::string line; std::getline(groups, line);)
    if (line.rfind("0::", 0) == 0)
      group = line.substr(3);

  // A batch system sets its limit on one of the group's ancestors.
  double bytes = HUGE_VAL;
  for (;; group.erase(group.rfind('/'))) {
    const std::string files = "/sys/fs/cgroup" + group + "/memory.";
    if (const auto limit = read_number(files + "max"))
      bytes = std::min(bytes, *limit - read_number(files + "stat", "anon").value_or(0));
    if (group.find('/') == std::string::npos)
      break;
  }
  const std::string version_1 = "/sys/fs/cgroup/memory/memory.";
  if (const auto limit = read_number(version_1 + "limit_in_bytes"))
    bytes = std::min(bytes, *limit - read_number(version_1 + "stat", "total_rss").value_or(0));
  return bytes;
}

} // namespace

double free_host_memory() {
  const double physical = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
  const auto kilobytes = read_number("/proc/meminfo", "MemAvailable:");
  return std::max(0., std::min(kilobytes ? *kilobytes * 1024 : physical, free_in_control_group()));
}

double free_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return HUGE_VAL;
  const double used = 1024 * read_number("/proc/self/status", "VmSize:").value_or(0);
  return std::max(0., double(limit.rlim_cur) - used);
}

double available_memory() {
  return std::min(free_host_memory(), free_address_space());
}

double free_heap_memory() {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  return double(mallinfo2().fordblks);
#else
  return 0;
#endif
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024. * double(usage.ru_maxrss);
}

void require_memory(const std::string &what, const double bytes) {
  constexpr double worth_asking = 16e6; // Asking the system takes longer than a small leaf does.
  if (bytes > worth_asking)
    require_memory(what, bytes, available_memory());
}

void require_memory(const std::string &what, const double bytes, const double available) {
  if (bytes > available)
    throw TooLarge(concat("The problem is too large for the memory: ", what, " needs about ",
                          std::fixed, std::setprecision(bytes < 1e9 ? 3 : 1), bytes / 1e9,
                          " GB, and ", available / 1e9,
                          " GB are available. Use fewer nodes in all: as a rule, fewer cells at a "
                          "higher p keep the accuracy. Or spread it over more hosts."));
}

std::string beside_library(const std::string &name) {
  Dl_info self{};
  const bool is_known =
      dladdr(reinterpret_cast<void *>(&read_number), &self) != 0 && self.dli_fname;
  const std::string library = is_known ? self.dli_fname : "";
  return library.substr(0, library.rfind('/') + 1) + name;
}

} // namespace steklov::internal
