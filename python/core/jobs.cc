#include "jobs.h"

#include "command/run.h"
#include "support/stop.h"
#include "support/temporary.h"

#include <pthread.h>
#include <unistd.h>

#include <condition_variable>
#include <cstdio>
#include <deque>
#include <thread>

namespace steklov::python {
namespace {

/// What the threads share. It is never destroyed, as idle workers outlive the interpreter.
struct Desk {
  std::mutex mutex;
  std::condition_variable for_python, for_askers, for_workers;
  std::deque<std::pair<std::shared_ptr<Job>, std::function<void()>>> waiting_jobs;
  std::deque<std::shared_ptr<Request>> requests;
  std::size_t n_workers = 0, n_unfinished = 0;
  bool is_stopping = false;
  std::vector<std::string> warnings;
  std::pair<std::string, double> progress;
};

Desk &desk() {
  // A child of fork() has none of the workers, and so starts afresh.
  static Desk *current = [] {
    pthread_atfork(nullptr, nullptr, [] { current = new Desk; });
    return new Desk;
  }();
  return *current;
}

/// Waits a moment without sleeping. Most answers take less time than a sleeping core needs to wake.
template <typename Test>
void linger(std::unique_lock<std::mutex> &lock, const Test &is_ready) {
  using Clock = std::chrono::steady_clock;
  const auto end = Clock::now() + std::chrono::microseconds(200);
  while (!is_ready() && Clock::now() < end) {
    lock.unlock();
    do
      std::this_thread::yield();
    while (!lock.try_lock());
  }
}

Job outcome_of(const std::function<void()> &work) {
  try {
    work();
    return {true, "", ""};
  } catch (const NeedsComplexNumbers &error) {
    return {true, error.what(), "NeedsComplexNumbers"};
  } catch (const std::exception &error) {
    const bool is_too_large =
        dynamic_cast<const TooLarge *>(&error) || dynamic_cast<const std::bad_alloc *>(&error);
    return {true, command::describe_failure(error), is_too_large ? "TooLarge" : "Error"};
  }
}

void work_for_ever(Desk *shared) {
  std::unique_lock lock(shared->mutex);
  for (;;) {
    shared->for_workers.wait(lock, [&] { return !shared->waiting_jobs.empty(); });
    auto [job, work] = std::move(shared->waiting_jobs.front());
    shared->waiting_jobs.pop_front();
    lock.unlock();
    Job outcome = outcome_of(work);
    work = nullptr;
    lock.lock();
    *job = std::move(outcome);
    --shared->n_unfinished;
    shared->for_python.notify_all();
  }
}

} // namespace

std::shared_ptr<Job> start_job(std::function<void()> work) {
  Desk &shared = desk();
  const std::lock_guard lock(shared.mutex);
  if (shared.n_unfinished == shared.n_workers) {
    std::thread(work_for_ever, &shared).detach();
    ++shared.n_workers;
  }
  if (shared.n_unfinished++ == 0)
    shared.progress = {};
  shared.for_workers.notify_one();
  return shared.waiting_jobs.emplace_back(std::make_shared<Job>(), std::move(work)).first;
}

std::shared_ptr<Request> wait_for(const Job &job, const double seconds) {
  Desk &shared = desk();
  std::unique_lock lock(shared.mutex);
  const auto has_news = [&] { return job.is_done || !shared.requests.empty(); };
  linger(lock, has_news);
  shared.for_python.wait_for(lock, std::chrono::duration<double>(seconds), has_news);
  if (job.is_done || shared.requests.empty())
    return nullptr;
  std::shared_ptr<Request> request = shared.requests.front();
  shared.requests.pop_front();
  return request;
}

bool is_done(const Job &job) {
  const std::lock_guard lock(desk().mutex);
  return job.is_done;
}

void ask(const std::shared_ptr<Request> &request) {
  Desk &shared = desk();
  std::unique_lock lock(shared.mutex);
  if (!shared.is_stopping) {
    shared.requests.push_back(request);
    shared.for_python.notify_all();
  }
  const auto is_over = [&] { return request->state != Request::open || shared.is_stopping; };
  linger(lock, is_over);
  shared.for_askers.wait(lock, is_over);
  if (request->state != Request::answered)
    throw Stopped();
}

void reply(Request &request, const bool is_answered) {
  const std::lock_guard lock(desk().mutex);
  request.state = is_answered ? Request::answered : Request::refused;
  desk().for_askers.notify_all();
}

void set_stopping(const bool on, const bool stops_loops) {
  const std::lock_guard lock(desk().mutex);
  desk().is_stopping = on;
  desk().requests.clear();
  desk().for_askers.notify_all();
  is_asked_to_stop = on && stops_loops;
}

void exit_without_jobs() {
  // Handlers run in the reverse order, so this one comes before those of MPI and BLAS.
  on_exit(
      [](const int status, void *) {
        if (const std::lock_guard lock(desk().mutex); desk().n_unfinished == 0)
          return;
        remove_temporaries();
        static_cast<void>(std::fflush(nullptr));
        _exit(status);
      },
      nullptr);
}

void post_warning(const std::string &message) {
  const std::lock_guard lock(desk().mutex);
  desk().warnings.push_back(message);
}

void post_progress(const std::string &stage, const double done) {
  const std::lock_guard lock(desk().mutex);
  desk().progress = {stage, done};
}

std::vector<std::string> take_warnings() {
  const std::lock_guard lock(desk().mutex);
  return std::exchange(desk().warnings, {});
}

std::pair<std::string, double> latest_progress() {
  const std::lock_guard lock(desk().mutex);
  return desk().progress;
}

} // namespace steklov::python
