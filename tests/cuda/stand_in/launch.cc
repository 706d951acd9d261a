// Stands in for launch.cu: runs the kernels' bodies on the host, and checks each access.

#include "machine.h"

#include <array>
#include <cstdint>
#include <unordered_map>

namespace stand_in {
namespace {

/// How many bytes of each array the running kernel has been cleared to read, or to write.
struct Reach {
  std::unordered_map<const void *, std::size_t> of_array;
  /// In front of the map, which is too slow to ask at each access.
  std::array<std::pair<const void *, std::size_t>, 256> recent{};
};
std::array<Reach, 2> reaches;

std::size_t extend(const void *const array, const std::size_t bytes, const bool writes) {
  std::size_t &reach = reaches[writes ? 1 : 0].of_array[array];
  if (bytes > reach) {
    machine().touch(static_cast<const char *>(array) + reach, bytes - reach, writes);
    reach = bytes;
  }
  return reach;
}

template <typename T>
[[gnu::always_inline]] inline void on_access(T *const array, const std::size_t index) {
  constexpr bool writes = !std::is_const_v<T>;
  const auto address = reinterpret_cast<std::uintptr_t>(array);
  auto &recent = reaches[writes ? 1 : 0].recent[address * 0x9E3779B97F4A7C15 >> 56];
  if (recent.first == array && index < recent.second / sizeof(T))
    return;
  if (address % alignof(T) != 0 || index >= unlimited / sizeof(T))
    throw Fault("A kernel has a misaligned array or a wild index.");
  recent = {array, extend(array, (index + 1) * sizeof(T), writes)};
}

} // namespace
} // namespace stand_in

#define STEKLOV_CUDA_ON_ACCESS(array, index) stand_in::on_access(array, index)

#include <cuda/launch.h>

namespace steklov::internal::cuda {

template <typename Kernel>
cudaError_t launch(cudaStream_t stream, const std::size_t n, const Kernel &kernel) {
  static_assert(std::is_trivially_copyable_v<Kernel> && sizeof(Kernel) <= 4096);
  stand_in::Machine &machine = stand_in::machine();
  if (machine.setup.too_old.count(stand_in::Machine::current_device) > 0)
    return cudaErrorNoKernelImageForDevice;
  const auto run = [n, kernel] {
    stand_in::reaches = {};
    // Backwards, since a kernel may count on no order.
    for (std::size_t i = n; i-- > 0;)
      kernel(i);
  };
  const cudaError_t status = machine.call(cudaErrorUnknown, [&] { machine.enqueue(stream, run); });
  return status == cudaSuccess ? cudaGetLastError() : status;
}

STEKLOV_CUDA_INSTANTIATE_LAUNCH(double);
STEKLOV_CUDA_INSTANTIATE_LAUNCH(cuDoubleComplex);
STEKLOV_CUDA_INSTANTIATE_WAVE_LAUNCH;

} // namespace steklov::internal::cuda
