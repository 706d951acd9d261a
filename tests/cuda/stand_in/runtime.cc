// The calls of the CUDA runtime that the back end makes.

#include "machine.h"

#include <cstring>
#include <utility>

using stand_in::Fault;
using stand_in::machine;
using stand_in::Machine;
using Side = Machine::Side;

struct CUevent_st {
  stand_in::Clock clock;
};

namespace {

/// As the runtime does, keeps an error for cudaGetLastError.
cudaError_t keep(const cudaError_t status) {
  if (status != cudaSuccess)
    machine().last_error = status;
  return status;
}

template <typename Body>
cudaError_t call(const Body &body) {
  return keep(machine().call(cudaErrorUnknown, body));
}

/// A release is never made to fail, since no caller could act on it.
cudaError_t release(const std::function<void()> &body) {
  return keep(machine().attempt(body) ? cudaSuccess : cudaErrorInvalidValue);
}

cudaError_t allocate(const Side side, void **const address, const std::size_t bytes) {
  const cudaError_t status = call([&] { *address = machine().allocate(side, bytes); });
  return keep(status == cudaSuccess && !*address ? cudaErrorMemoryAllocation : status);
}

bool is_dropped() {
  return machine().record.n_synchronizations++ == machine().setup.dropped_synchronization;
}

void upload(void *const device, const char *const host, const std::size_t bytes,
            cudaStream_t stream) {
  machine().record.uploaded_bytes += bytes;
  machine().enqueue(stream, [=, then = std::string(host, bytes)] {
    if (then.compare(0, bytes, host, bytes) != 0)
      throw Fault("The host changed a buffer while it was being uploaded.");
    std::memcpy(machine().touch(static_cast<char *>(device), bytes), host, bytes);
  });
}

} // namespace

cudaError_t cudaGetLastError() {
  return std::exchange(machine().last_error, cudaSuccess);
}

const char *cudaGetErrorString(const cudaError_t status) {
  switch (status) {
  case cudaErrorInsufficientDriver:
    return "the driver is insufficient";
  case cudaErrorNoDevice:
    return "no device is detected";
  case cudaErrorNoKernelImageForDevice:
    return "no kernel image suits the device";
  default:
    return "an error of the stand-in";
  }
}

cudaError_t cudaGetDeviceCount(int *const count) {
  const cudaError_t status = call([&] { *count = machine().setup.n_devices; });
  return keep(status == cudaSuccess ? machine().setup.count_status : status);
}

cudaError_t cudaSetDevice(const int device) {
  return call([&] {
    if (device < 0 || device >= machine().setup.n_devices)
      throw Fault("There is no such device.");
    Machine::current_device = device;
  });
}

cudaError_t cudaMemGetInfo(std::size_t *const free, std::size_t *const total) {
  return call([&] {
    *total = machine().setup.memory;
    *free = *total - machine().used(Side::device);
  });
}

cudaError_t cudaMalloc(void **const address, const std::size_t bytes) {
  return allocate(Side::device, address, bytes);
}

cudaError_t cudaMallocHost(void **const address, const std::size_t bytes) {
  return allocate(Side::pinned, address, bytes);
}

cudaError_t cudaFree(void *const address) {
  return release([&] { machine().release(Side::device, address); });
}

cudaError_t cudaFreeHost(void *const address) {
  return release([&] { machine().release(Side::pinned, address); });
}

cudaError_t cudaMemcpyAsync(void *const target, const void *const source, const std::size_t bytes,
                            const cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&] {
    const bool up = kind == cudaMemcpyHostToDevice;
    if (!up && kind != cudaMemcpyDeviceToHost)
      throw Fault("A copy is neither an upload nor a download.");
    machine().require(Side::device, up ? target : source, bytes);
    machine().require(Side::pinned, up ? source : target, bytes);
    const auto *const from = static_cast<const char *>(source);
    if (up)
      upload(target, from, bytes, stream);
    else
      machine().enqueue(
          stream, [=] { std::memcpy(target, machine().touch(from, bytes), bytes); }, true);
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *const stream, unsigned /*flags*/) {
  return call([&] { *stream = machine().create_stream(); });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return release([&] { machine().destroy_stream(stream); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  // It waits even when it reports an error.
  bool is_sound = false;
  machine().attempt(
      [&] { is_sound = is_dropped() || machine().synchronize(machine().now(stream)); });
  const cudaError_t status = call([] {});
  return is_sound ? status : keep(cudaErrorIllegalAddress);
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *const event, unsigned /*flags*/) {
  return call([&] {
    *event = new CUevent_st;
    ++machine().n_handles;
  });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  --machine().n_handles;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] { event->clock = machine().now(stream); });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return call([&] {
    if (!is_dropped())
      machine().wait(stream, event->clock);
  });
}
