#pragma once

#include "leaf/backend.h"
#include "leaf/simplex/elimination.h"

#include <functional>
#include <tuple>

namespace steklov::internal {

/// What the CUDA module exports. It is a library of its own, loaded on demand, so that a program
/// that uses no GPU neither needs nor maps the hundreds of megabytes of cuBLAS and cuSOLVER.
struct CudaModule {
  /// Throws Error if no GPU is usable. `fallback`, unless null, takes the leaves that it can do
  /// without a dense LU, and those that are too large for the device.
  template <typename Number>
  using Factory = std::unique_ptr<LeafBackend<Number>> (*)(
      unsigned rank_on_host, std::unique_ptr<LeafBackend<Number>> fallback);

  std::tuple<Factory<double>, Factory<Complex>> factories;

  /// For simplex leaves. It too throws Error if no GPU is usable.
  BatchEliminator (*make_eliminator)(unsigned rank_on_host);
};

/**
 * Unless `device` is the CPU, this loads the module, and gives `use` the function that it exports
 * under the name `entry`. If either step throws Error, then so does the device `cuda`. The device
 * `automatic` goes on: the result is then a warning for the user, unless there is simply no GPU.
 */
std::string try_gpu(Device device, const char *entry, const std::function<void(void *)> &use);

} // namespace steklov::internal

extern "C" const steklov::internal::CudaModule *steklov_cuda_module();
