#pragma once

#include <atomic>
#include <stdexcept>

namespace steklov::internal {

/// It is no Error, because code that catches those may go on with other means.
class Stopped : public std::runtime_error {
public:
  Stopped() : std::runtime_error("The work was stopped.") {}
};

/// Another thread sets this to end the library's work soon, as Python does on Ctrl-C. It must not
/// be set while several ranks work together, since the others would wait for this one.
extern std::atomic<bool> is_asked_to_stop;

/// Long loops call this.
inline void stop_if_asked() {
  if (is_asked_to_stop.load(std::memory_order_relaxed))
    throw Stopped();
}

} // namespace steklov::internal
