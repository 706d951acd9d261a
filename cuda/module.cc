#include "backend.h"
#include "gpu_eliminator.h"
#include "gpu_waves.h"

#include "leaf/backends/cuda_module.h"

const steklov::internal::CudaModule *steklov_cuda_module() {
  using namespace steklov::internal;
  const auto make = [](const unsigned rank_on_host, auto fallback) {
    return cuda::make_gpu_backend(rank_on_host, std::move(fallback), cuda::Limits());
  };
  const auto make_eliminator = [](const unsigned rank_on_host) {
    return cuda::make_gpu_eliminator(rank_on_host, cuda::Limits());
  };
  static const CudaModule module{{make, make}, make_eliminator};
  return &module;
}

steklov::internal::WaveBackend *steklov_cuda_waves(const steklov::internal::Network &network,
                                                   const unsigned rank_on_host) {
  return steklov::internal::cuda::make_gpu_waves(network, rank_on_host).release();
}
