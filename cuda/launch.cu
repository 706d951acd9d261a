// The only file that nvcc compiles, and the only one that the tests' stand-in replaces.

#include "launch.h"

#include <algorithm>

namespace steklov::internal::cuda {
namespace {

constexpr unsigned block_size = 256;
constexpr std::size_t max_blocks = 65535;

template <typename Kernel>
__global__ void __launch_bounds__(block_size) for_each(const std::size_t n, const Kernel kernel) {
  const std::size_t stride = std::size_t(gridDim.x) * blockDim.x;
  for (std::size_t i = std::size_t(blockIdx.x) * blockDim.x + threadIdx.x; i < n; i += stride)
    kernel(i);
}

} // namespace

template <typename Kernel>
cudaError_t launch(cudaStream_t stream, const std::size_t n, const Kernel &kernel) {
  const auto n_blocks = static_cast<unsigned>(std::min(n / block_size + 1, max_blocks));
  for_each<<<n_blocks, block_size, 0, stream>>>(n, kernel);
  return cudaGetLastError();
}

STEKLOV_CUDA_INSTANTIATE_LAUNCH(double);
STEKLOV_CUDA_INSTANTIATE_LAUNCH(cuDoubleComplex);
STEKLOV_CUDA_INSTANTIATE_WAVE_LAUNCH;

} // namespace steklov::internal::cuda
