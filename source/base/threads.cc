#include "base/threads.h"

#include "support/stop.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/thread_management.h>

#include <dlfcn.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <optional>
#include <utility>

namespace steklov::internal {
namespace {

thread_local bool in_parallel_loop = false;

// Looked up at run time: libblas does not export them, and another BLAS lacks them.
const auto set_blas_threads =
    reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
const auto get_blas_threads =
    reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));

/// The seconds that this process's threads have spent waiting for a core. Zero if Linux does not
/// tell.
double seconds_queued() {
  double nanoseconds = 0;
  std::error_code unknown;
  for (std::filesystem::directory_iterator task("/proc/self/task", unknown), last; task != last;
       task.increment(unknown)) {
    double running = 0, waiting = 0;
    std::ifstream(task->path() / "schedstat") >> running >> waiting;
    nanoseconds += waiting;
  }
  return 1e-9 * nanoseconds;
}

/// Until this time, the machine counts as busy.
using Clock = std::chrono::steady_clock;
std::atomic<Clock::time_point> busy_until{};

void watch_blas(const unsigned count, const std::future<void> end) {
  constexpr std::chrono::milliseconds interval(20), pause(1000);
  constexpr double most_queued = 0.006;
  std::optional<double> before; // Most scopes end before the first look.
  while (end.wait_for(interval) == std::future_status::timeout) {
    const double queued = seconds_queued();
    if (queued - before.value_or(queued) > most_queued)
      busy_until = Clock::now() + pause;
    before = queued;
    set_blas_threads(Clock::now() < busy_until.load() ? 1 : int(count));
  }
}

} // namespace

unsigned n_threads() {
  if (in_parallel_loop)
    return 1;
  unsigned count = dealii::MultithreadInfo::n_threads();
#ifdef __linux__
  // deal.II counts the host's cores, also those that mpirun or taskset has taken away.
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0)
    count = std::min(count, static_cast<unsigned>(CPU_COUNT(&cores)));
#endif
  return std::max(count, 1U);
}

void parallel_for(const std::size_t n, const std::function<void(std::size_t)> &work) {
  const std::size_t n_workers = std::min<std::size_t>(n, n_threads());
  if (n_workers <= 1) {
    const BlasThreads blas;
    for (std::size_t i = 0; i < n; ++i) {
      stop_if_asked();
      work(i);
    }
    return;
  }

  const BlasThreads blas(1);
  std::atomic<std::size_t> next{0};
  const std::size_t run = 1 + n / (64 * n_workers); // Neighbouring items share cache lines.
  std::mutex mutex;
  std::size_t first_failure = n;
  std::exception_ptr error;
  const auto worker = [&] {
    const bool outer = std::exchange(in_parallel_loop, true);
    for (std::size_t begin = next.fetch_add(run); begin < n; begin = next.fetch_add(run))
      for (std::size_t i = begin; i < std::min(begin + run, n); ++i)
        try {
          stop_if_asked();
          work(i);
        } catch (...) {
          const std::lock_guard lock(mutex);
          if (i < first_failure) {
            first_failure = i;
            error = std::current_exception();
          }
          next = n;
          break;
        }
    in_parallel_loop = outer;
  };
  dealii::Threads::TaskGroup<void> tasks;
  for (std::size_t w = 1; w < n_workers; ++w)
    tasks += dealii::Threads::new_task(worker);
  worker();
  tasks.join_all();
  if (error)
    std::rethrow_exception(error);
}

BlasThreads::BlasThreads(const unsigned count) {
  if (in_parallel_loop || !set_blas_threads || !get_blas_threads)
    return;
  previous = get_blas_threads();
  set_blas_threads(static_cast<int>(count));
}

BlasThreads::~BlasThreads() {
  if (previous > 0)
    set_blas_threads(previous);
}

WatchedBlasThreads::WatchedBlasThreads(const unsigned count)
    : threads(Clock::now() < busy_until.load() ? 1 : count) {
  if (count > 1 && !in_parallel_loop && set_blas_threads && get_blas_threads)
    watcher = std::thread(watch_blas, count, end.get_future());
}

WatchedBlasThreads::~WatchedBlasThreads() {
  end.set_value();
  if (watcher.joinable())
    watcher.join();
}

} // namespace steklov::internal
