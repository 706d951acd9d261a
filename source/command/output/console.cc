#include "command/output/console.h"

#include "support/text.h"

#include <unistd.h>

#include <algorithm>
#include <iostream>

namespace steklov::command {

Console::Console(const bool show_progress) {
  if (show_progress)
    ticker = std::thread([this] { show_until_stopped(); });
}

Console::Console(std::function<void(const std::string &, double)> on_progress,
                 std::function<void(const std::string &)> on_warning)
    : tell_progress(std::move(on_progress)), tell_warning(std::move(on_warning)) {}

Console::~Console() {
  {
    const std::lock_guard lock(mutex);
    stopped = true;
    erase_line();
  }
  stop.notify_all();
  if (ticker.joinable())
    ticker.join();
}

void Console::progress(const std::string &stage, const double done) {
  const std::lock_guard lock(mutex);
  current_stage = stage;
  share_done = done;
  if (tell_progress)
    tell_progress(stage, done);
}

void Console::warn(const std::string &message) {
  const std::lock_guard lock(mutex);
  if (!seen.insert(message).second)
    return;
  printed.push_back(circumstance.empty() ? message : "With " + circumstance + ": " + message);
  if (tell_warning)
    return tell_warning(printed.back());
  erase_line();
  std::cerr << "steklov: warning: " + printed.back() + '\n';
}

void Console::set_circumstance(const std::string &text) {
  const std::lock_guard lock(mutex);
  circumstance = text;
}

std::vector<std::string> Console::warnings() {
  const std::lock_guard lock(mutex);
  return printed;
}

void Console::show_until_stopped() {
  using namespace std::chrono;
  // A terminal's line is redrawn. A log gets new lines, ever more seldom.
  const bool terminal = isatty(STDERR_FILENO) != 0;
  const auto start = steady_clock::now();
  duration<double> pause(1);
  std::unique_lock lock(mutex);
  while (!stop.wait_for(lock, pause, [this] { return stopped; })) {
    const std::string line = internal::concat(
        '[', duration_cast<seconds>(steady_clock::now() - start).count(), " s] ", current_stage,
        share_done > 0 ? internal::concat(' ', int(100 * share_done), '%') : "");
    erase_line();
    std::cerr << (terminal ? line : line + '\n');
    line_length = terminal ? line.size() : 0;
    pause = duration<double>(terminal ? 0.25 : std::min(1.5 * pause.count(), 60.));
  }
}

void Console::erase_line() {
  if (line_length > 0)
    std::cerr << '\r' + std::string(std::exchange(line_length, 0), ' ') + '\r';
}

} // namespace steklov::command
