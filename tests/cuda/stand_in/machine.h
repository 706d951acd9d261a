#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <functional>
#include <limits>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

/// A checking imitation of the CUDA runtime, cuBLAS and cuSOLVER, behind their own C symbols.
namespace stand_in {

constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

/// What a test may set.
struct Setup {
  int n_devices = 1;
  cudaError_t count_status = cudaSuccess; ///< What cudaGetDeviceCount returns.
  std::set<int> too_old;                  ///< The devices that can run no kernel.
  std::size_t memory = std::size_t(1) << 30;
  std::size_t largest_block = unlimited; ///< As if the free memory were in fragments.
  std::size_t pinned_memory = unlimited;
  std::size_t dropped_synchronization = unlimited; ///< The one with this number does nothing.
  std::size_t failing_call = unlimited;            ///< The one with this number returns an error.
  double solve_error = 0; ///< Relative, in the first entry of what each triangular solve gives.
};

/// What a test may read.
struct Record {
  std::vector<std::string> faults; ///< Each misuse that was seen.
  std::size_t peak_memory = 0, n_refusals = 0;
  std::size_t n_calls = 0, n_synchronizations = 0;
  std::size_t uploaded_bytes = 0;
  std::size_t most_streams_downloading = 0;
  std::vector<int> batched_factorizations; ///< The size of each batch.
  std::size_t n_single_factorizations = 0;
  std::set<int> devices_with_memory;
};

/// A misuse. On a GPU it would be a crash, or wrong numbers now and then.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// For each stream, how many of its operations are known to come before.
using Clock = std::map<const void *, std::size_t>;

/**
 * Memory starts as NaN, and the host's touching the device's is a segmentation fault. An operation
 * runs only when a synchronization needs it. Two accesses that nothing orders, one of them a write,
 * are a fault whichever ran first.
 */
class Machine {
public:
  enum class Side { device, pinned };

  /// Null if there is no room.
  void *allocate(Side side, std::size_t bytes);
  void release(Side side, void *address);
  std::size_t used(Side side) const;

  /// Throws Fault unless the range lies in one block of that side.
  void require(Side side, const void *address, std::size_t bytes) const;

  /// For a running operation: checks a range of device memory, and notes the access.
  void touch(const void *address, std::size_t bytes, bool writes);

  template <typename T>
  T *touch(T *const array, const std::size_t count) {
    touch(array, count * sizeof(T), !std::is_const_v<T>);
    return array;
  }

  cudaStream_t create_stream();
  void destroy_stream(cudaStream_t stream);
  void enqueue(cudaStream_t stream, std::function<void()> work, bool is_download = false);
  Clock now(cudaStream_t stream);
  void wait(cudaStream_t stream, const Clock &clock);

  /// Runs all that comes before `clock`. False if an operation had a fault.
  bool synchronize(const Clock &clock);

  /// Runs `body` as a call of the interface, which gives `failure` on a fault or by the setup.
  template <typename Status, typename Body>
  Status call(const Status failure, const Body &body) {
    if (record.n_calls++ == setup.failing_call)
      return failure;
    return attempt(body) ? Status() : failure;
  }

  /// Records the fault, if `body` has one.
  bool attempt(const std::function<void()> &body);

  /// Whether every block, stream, event and handle has been given back.
  bool is_clean() const { return blocks.empty() && streams.empty() && n_handles == 0; }

  Setup setup;
  Record record;
  int n_handles = 0;
  cudaError_t last_error = cudaSuccess;
  static thread_local int current_device;

private:
  struct Block {
    Side side;
    std::size_t bytes;
  };
  struct Operation {
    Clock clock;
    std::function<void()> work;
    bool is_download;
  };
  struct Access {
    std::size_t tick;
    const char *begin, *end;
    bool writes;
  };
  struct Stream {
    int device = 0;
    Clock clock;
    std::deque<Operation> pending;
    std::vector<Access> accesses;
  };

  Stream &find(cudaStream_t stream);
  void run_until(const Clock &clock);
  void synchronize_all();
  void protect(int rights) const;

  std::map<char *, Block, std::less<>> blocks;
  std::map<const void *, Stream> streams;
  std::deque<char> stream_names; ///< Their addresses are the handles, so none comes twice.
  Clock host_clock;
  const void *running_stream = nullptr;
  const Clock *running_clock = nullptr;
};

Machine &machine();

} // namespace stand_in
