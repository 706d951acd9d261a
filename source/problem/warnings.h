#pragma once

#include "support/communicator.h"

#include <mutex>
#include <set>

namespace steklov::internal {

/// Passes a solver's warnings on to the user. It drops repeats, but never a different warning.
class Warnings {
public:
  using Handler = std::function<void(const std::string &)>;

  /// Rank 0 calls the handler or, without one, writes to std::cerr.
  Warnings(const Communicator &communicator, Handler handler);

  /// Does nothing with an empty message. A message is a repeat if its text has come before.
  /// Messages that differ only in a figure, as one for each time step does, name a common `topic`.
  /// Only the first on each topic is passed on. Collective, as the handler may throw.
  void add(const std::string &message, const std::string &topic = {});

  /// The messages that were passed on. All ranks have the same list.
  std::vector<std::string> all() const;

private:
  const Communicator communicator;
  const Handler handler;
  mutable std::mutex mutex;
  std::set<std::string> seen;
  std::vector<std::string> messages;
};

} // namespace steklov::internal
