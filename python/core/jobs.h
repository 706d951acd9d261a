#pragma once

// All of the library's work runs as a job on a thread that never touches Python. The caller's
// thread waits meanwhile, and answers the job's requests for a callable's values. So callables run
// in their caller's thread, Ctrl-C is always heard, and C++ holds no Python object.

#include "support/numbers.h"

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace steklov::python {

using namespace internal;

/// A question to Python. The thread that asks sleeps until it is answered.
struct Request {
  long callable = 0; ///< The number under which Python knows the function.
  std::size_t n_points = 0;
  std::vector<double> points, normals; ///< With the point's index running fastest.
  double time = 0;
  bool takes_complex = false;

  std::vector<double> answer; ///< Laid out as `points` is. A complex number is two doubles.
  bool is_complex = false;    ///< Whether the answer is.
  enum { open, answered, refused } state = open;
};

struct Job {
  bool is_done = false;
  std::string failure, failure_kind; ///< The kind is the name of a Python exception.
};

/// Starts `work`. A job may start while another one waits for an answer.
std::shared_ptr<Job> start_job(std::function<void()> work);

/// Returns the next request. Returns null if the job is done, or once `seconds` have passed.
std::shared_ptr<Request> wait_for(const Job &job, double seconds);

bool is_done(const Job &job);

/// For a job's threads: returns when the request is answered, and throws if it is refused.
void ask(const std::shared_ptr<Request> &request);

/// Wakes the thread that has asked.
void reply(Request &request, bool is_answered);

/// While this is on, all requests are refused. With `stops_loops`, the library's loops throw too.
void set_stopping(bool on, bool stops_loops);

/// Keeps the process's exit from waiting for a job that nobody waits for, or pulling MPI from it.
void exit_without_jobs();

void post_warning(const std::string &message);
void post_progress(const std::string &stage, double done);

/// The warnings since the last call.
std::vector<std::string> take_warnings();

std::pair<std::string, double> latest_progress();

} // namespace steklov::python
