#pragma once

#include <cstddef>
#include <functional>
#include <future>
#include <thread>

namespace steklov::internal {

/// The threads that the caller may use: deal.II's limit, or 1 inside a parallel loop.
unsigned n_threads();

/// Calls `work(i)` for each i < n, on all threads and with BLAS held to one. A single item runs on
/// the calling thread and keeps the threads for itself. Rethrows the error of the lowest i.
void parallel_for(std::size_t n, const std::function<void(std::size_t)> &work);

/// Sets OpenBLAS's process-wide thread count for a scope. Does nothing inside a parallel loop, or
/// with another BLAS.
class BlasThreads {
public:
  explicit BlasThreads(unsigned count = n_threads());
  ~BlasThreads();
  BlasThreads(const BlasThreads &) = delete;
  BlasThreads &operator=(const BlasThreads &) = delete;

private:
  int previous = 0;
};

/**
 * BlasThreads for a long series of short calls, such as MUMPS makes. OpenBLAS's threads wait for
 * each other at every call, so they get a hundred times slower if other programs compete for the
 * cores. While this process's threads have to queue for a core, it holds BLAS to one thread.
 */
class WatchedBlasThreads {
public:
  explicit WatchedBlasThreads(unsigned count);
  ~WatchedBlasThreads();

private:
  const BlasThreads threads;
  std::promise<void> end;
  std::thread watcher;
};

} // namespace steklov::internal
