// This folder holds the back ends for NVIDIA GPUs, built as a module that the library loads on
// demand. Start at make_gpu_backend() below, for the leaves' dense solves. It plans the work
// (scheduler.h), moves it to the device (pipeline.h), and runs it there (batch.h). gpu_eliminator.h
// serves simplex leaves, and gpu_waves.h the exchange.

#pragma once

#include "leaf/backend.h"

#include <limits>

namespace steklov::internal::cuda {

/// Bounds on the scheduler, beside the device's free memory. Only tests change them.
struct Limits {
  std::size_t batched_rows = 512; ///< A larger A_ii goes to cuSOLVER, a leaf at a time.
  std::size_t leaves_per_batch = 4096;
  std::size_t columns_per_batch = 32768;
  std::size_t transfer_bytes = 128 << 20; ///< A single DtN map may exceed it.
  std::size_t factor_bytes = std::numeric_limits<std::size_t>::max(); ///< Kept between calls.
};

/// Works on GPU number `rank_on_host`, modulo their count, or on the next that is usable. Throws
/// Error if none is. `fallback`, unless null, takes the leaves that it can do without a dense LU,
/// and those that are too large for the device.
template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_gpu_backend(unsigned rank_on_host,
                                                      std::unique_ptr<LeafBackend<Number>> fallback,
                                                      const Limits &limits);

} // namespace steklov::internal::cuda
