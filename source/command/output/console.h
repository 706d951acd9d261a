#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

namespace steklov::command {

/// Progress and warnings, on standard error. A thread of its own shows the progress, because a
/// factorization reports nothing while it runs. Any thread may call it.
class Console {
public:
  explicit Console(bool show_progress);

  /// Prints nothing, and tells these functions instead.
  Console(std::function<void(const std::string &, double)> on_progress,
          std::function<void(const std::string &)> on_warning);

  ~Console();

  /// `done` is the stage's share that is done; zero if unknown.
  void progress(const std::string &stage, double done);

  /// Prints a warning, unless it has been printed before.
  void warn(const std::string &message);

  /// Later warnings start with this text, as in "With k = 2: ", unless it is empty.
  void set_circumstance(const std::string &text);

  std::vector<std::string> warnings();

private:
  void show_until_stopped();
  void erase_line();

  std::function<void(const std::string &, double)> tell_progress;
  std::function<void(const std::string &)> tell_warning;
  std::mutex mutex;
  std::condition_variable stop;
  bool stopped = false;
  std::string current_stage, circumstance;
  double share_done = 0;
  std::size_t line_length = 0; ///< Of the line that a terminal shows now.
  std::set<std::string> seen;
  std::vector<std::string> printed;
  std::thread ticker;
};

} // namespace steklov::command
