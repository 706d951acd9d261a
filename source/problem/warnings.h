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

  /// Does nothing with an empty message. A message is a repeat if its text has come before. Those
  /// of a series, such as one for each time step or receiver, name a common `topic`, and only the
  /// first of them is passed on. Collective, as the handler may throw.
  void add(const std::string &message, const std::string &topic = {});

  /// Those that were passed on, the same on all ranks.
  std::vector<std::string> all() const;

private:
  const Communicator communicator;
  const Handler handler;
  mutable std::mutex mutex;
  std::set<std::string> seen;
  std::vector<std::string> messages;
};

} // namespace steklov::internal
