#pragma once

#include <mutex>
#include <string>

namespace steklov::internal {

/// The name of a file or folder that is removed with this object, or by remove_temporaries().
class Temporary {
public:
  explicit Temporary(std::string given);
  Temporary(const Temporary &) = delete;
  ~Temporary();

  const std::string path;
};

/// Hold this during a step that an interrupt must not cut in two, such as making a file and its
/// Temporary.
std::unique_lock<std::recursive_mutex> delay_interrupts();

/// For a program that is about to end on a signal: waits for any such step, removes all that is
/// temporary, and lets no further step begin. It must not be called in a signal handler.
void remove_temporaries();

} // namespace steklov::internal
