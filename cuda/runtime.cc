#include "runtime.h"

#include "leaf/backend.h"

// The statuses that are dropped here are those of releases, which run in destructors. A fault of
// the device is sticky, so the next checked call reports it.

namespace steklov::internal::cuda {

void check(const cudaError_t status, const char *const call) {
  if (status != cudaSuccess)
    fail("CUDA failed in ", call, ": ", cudaGetErrorString(status));
}

void use_some_device(const unsigned rank_on_host, const std::function<void(int)> &use) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0)
    fail("there is no usable GPU: ",
         cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status));
  std::string reasons;
  for (int i = 0; i < count; ++i) {
    const int number = (static_cast<int>(rank_on_host) + i) % count;
    try {
      select_device(number);
      return use(number);
    } catch (const Error &error) {
      reasons += concat(i == 0 ? "" : "; ", "GPU ", number, ": ", error.what());
    }
  }
  throw UnfitGpu(concat("there is no usable GPU (", reasons, ")"));
}

void select_device(const int device) {
  check(cudaSetDevice(device), "cudaSetDevice");
  cudaGetLastError();
}

std::size_t free_device_memory(const double spared) {
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return free - std::min(free, static_cast<std::size_t>(spared * static_cast<double>(total)));
}

bool Memory::reserve(const std::size_t bytes) {
  if (bytes <= n_bytes)
    return true;
  block.reset();
  n_bytes = 0;
  void *address = nullptr;
  const bool on_device = side == Side::device;
  const cudaError_t status =
      on_device ? cudaMalloc(&address, bytes) : cudaMallocHost(&address, bytes);
  if (status == cudaErrorMemoryAllocation) {
    cudaGetLastError(); // Or the next launch would report it as its own.
    return false;
  }
  check(status, on_device ? "cudaMalloc" : "cudaMallocHost");
  if (on_device)
    block = {address, [](void *memory) { cudaFree(memory); }};
  else
    block = {address, [](void *memory) { cudaFreeHost(memory); }};
  n_bytes = bytes;
  return true;
}

Stream::Stream() {
  cudaStream_t new_stream = nullptr;
  check(cudaStreamCreateWithFlags(&new_stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  stream = {new_stream, [](cudaStream_t handle) { cudaStreamDestroy(handle); }};
  cudaEvent_t new_event = nullptr;
  check(cudaEventCreateWithFlags(&new_event, cudaEventDisableTiming), "cudaEventCreateWithFlags");
  event = {new_event, [](cudaEvent_t handle) { cudaEventDestroy(handle); }};
}

void Stream::upload(void *const device, const void *const host, const std::size_t bytes) const {
  if (bytes > 0)
    check(cudaMemcpyAsync(device, host, bytes, cudaMemcpyHostToDevice, get()), "cudaMemcpyAsync");
}

void Stream::download(void *const host, const void *const device, const std::size_t bytes) const {
  if (bytes > 0)
    check(cudaMemcpyAsync(host, device, bytes, cudaMemcpyDeviceToHost, get()), "cudaMemcpyAsync");
}

void Stream::wait_for(const Stream &other) const {
  check(cudaEventRecord(event.get(), other.get()), "cudaEventRecord");
  check(cudaStreamWaitEvent(get(), event.get(), 0), "cudaStreamWaitEvent");
}

void Stream::synchronize() const {
  check(cudaStreamSynchronize(get()), "cudaStreamSynchronize");
}

void Stream::drain() const noexcept {
  cudaStreamSynchronize(get());
}

} // namespace steklov::internal::cuda
