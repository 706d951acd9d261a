#pragma once

#include <chrono>
#include <string>

namespace steklov::internal {

/// The bytes that deal.II's and the solver's records of one cell take.
inline constexpr double bytes_a_cell = 1500;

/// The bytes that the host, or this process's control group, can still give.
double free_host_memory();

/// The bytes left under this process's `ulimit -v`; infinite without one.
double free_address_space();

/// The bytes that this process can still allocate: the lesser of the two above.
double available_memory();

/// What the process has freed, and malloc has kept. The system counts it as used.
double free_heap_memory();

/// This process's largest resident size so far, in bytes.
double peak_memory();

/// Throws TooLarge about `what` unless `bytes` more are available.
void require_memory(const std::string &what, double bytes, double available);

/// Throws TooLarge about `what` unless this process can allocate `bytes` more.
void require_memory(const std::string &what, double bytes);

/// The path of the file `name` in this library's folder, in the build tree or once installed.
std::string beside_library(const std::string &name);

class Stopwatch {
public:
  /// The seconds since the last lap, or since construction.
  double lap() {
    const auto before = start;
    start = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(start - before).count();
  }

private:
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

} // namespace steklov::internal
