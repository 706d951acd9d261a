#include "problem/warnings.h"

#include <iostream>

namespace steklov::internal {

Warnings::Warnings(const Communicator &communicator, Handler handler)
    : communicator(communicator), handler(std::move(handler)) {}

void Warnings::add(const std::string &message, const std::string &topic) {
  {
    const std::lock_guard lock(mutex);
    if (message.empty() || !seen.insert(topic.empty() ? message : topic).second)
      return;
    messages.push_back(message);
  }
  communicator.together([&] {
    if (communicator.rank() == 0 && handler)
      handler(message);
    else if (communicator.rank() == 0)
      std::cerr << "Steklov warning: " << message << '\n';
  });
}

std::vector<std::string> Warnings::all() const {
  const std::lock_guard lock(mutex);
  return messages;
}

} // namespace steklov::internal
