#pragma once

#include <cuda_runtime_api.h>

#include <functional>
#include <memory>

namespace steklov::internal::cuda {

/// Throws Error, naming `call`, unless it succeeded.
void check(cudaError_t status, const char *call);

/// Selects GPU number `rank_on_host`, modulo their count, and gives `use` its number. If that
/// throws Error, it tries the next. Throws Error if there is no GPU, and UnfitGpu if none will do.
void use_some_device(unsigned rank_on_host, const std::function<void(int)> &use);

/// Makes `device` the calling thread's, and clears the error that an earlier call may have left.
void select_device(int device);

/// The bytes that can be allocated on the current device while `spared` of its memory stays free.
std::size_t free_device_memory(double spared);

/// Owns a handle of the runtime's or of a library's.
template <typename Handle>
using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, void (*)(Handle)>;

/// A block of device memory or of pinned host memory.
class Memory {
public:
  enum class Side { device, host };

  explicit Memory(const Side side) : side(side) {}

  /// Makes it hold at least `bytes`; growing loses the content. False, and empty, without room.
  bool reserve(std::size_t bytes);

  char *data() const { return static_cast<char *>(block.get()); }
  std::size_t size() const { return n_bytes; }

private:
  Side side;
  Owner<void *> block{nullptr, nullptr};
  std::size_t n_bytes = 0;
};

/// A queue of work on the device.
class Stream {
public:
  Stream();

  cudaStream_t get() const { return stream.get(); }

  /// The host's side must be pinned, and left alone until the stream is synchronized.
  void upload(void *device, const void *host, std::size_t bytes) const;
  void download(void *host, const void *device, std::size_t bytes) const;

  /// What is queued here from now on waits for what `other` holds now.
  void wait_for(const Stream &other) const;

  void synchronize() const;

  /// Synchronizes while an error is already on its way to the caller.
  void drain() const noexcept;

private:
  Owner<cudaStream_t> stream{nullptr, nullptr};
  Owner<cudaEvent_t> event{nullptr, nullptr};
};

} // namespace steklov::internal::cuda
