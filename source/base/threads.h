#pragma once

#include <cstddef>
#include <functional>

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

} // namespace steklov::internal
