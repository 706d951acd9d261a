#include "backend.h"

#include "leaf/backends/cuda_module.h"

namespace steklov::internal::cuda {
namespace {

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make(const unsigned rank_on_host,
                                          std::unique_ptr<LeafBackend<Number>> fallback) {
  return make_gpu_backend(rank_on_host, std::move(fallback), Limits());
}

} // namespace
} // namespace steklov::internal::cuda

const steklov::internal::CudaModule *steklov_cuda_module() {
  using namespace steklov::internal;
  static const CudaModule module{{cuda::make<double>, cuda::make<Complex>}};
  return &module;
}
