#include "command/interrupts.h"

#include "support/temporary.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <thread>

namespace steklov::command {
namespace {

std::array<int, 2> signal_pipe{};

// A handler may do next to nothing, so it passes the signal on to a thread.
void pass_on_signal(const int number) {
  const int saved = errno;
  const char byte = char(number);
  static_cast<void>(write(signal_pipe[1], &byte, 1) == 1);
  errno = saved;
}

void wait_for_signal() {
  char number = 0;
  while (read(signal_pipe[0], &number, 1) != 1)
    if (errno != EINTR)
      return;
  internal::remove_temporaries();
  static_cast<void>(std::signal(number, SIG_DFL));
  kill(getpid(), number);
}

} // namespace

void end_cleanly_on_signals() {
  if (pipe(signal_pipe.data()) != 0)
    return;
  for (const int end : signal_pipe)
    fcntl(end, F_SETFD, FD_CLOEXEC);
  std::thread(wait_for_signal).detach();
  for (const int number : {SIGINT, SIGTERM, SIGHUP})
    if (std::signal(number, pass_on_signal) == SIG_IGN)
      static_cast<void>(std::signal(number, SIG_IGN));
}

} // namespace steklov::command
