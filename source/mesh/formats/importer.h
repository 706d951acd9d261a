#pragma once

#include "mesh/importer/protocol.h"
#include "support/communicator.h"
#include "support/temporary.h"
#include "support/text.h"

namespace steklov::internal {

/// What the program steklov-import is to do with a file.
struct ImportJob {
  std::string kind;      ///< "mesh", "exodus" or "geometry".
  std::string extension; ///< The program reads a copy with this one. If empty, it reads the file.
};

/// A process of steklov-import that rank 0 has started. All calls are collective.
class Importer {
public:
  /// `bytes` are those of the file at `path`.
  Importer(const Communicator &communicator, const ImportJob &job, const Path &path,
           const std::string &bytes, double cell_size);
  ~Importer();
  Importer(const Importer &) = delete;
  Importer &operator=(const Importer &) = delete;

  /// Sends a request of the protocol, and returns the answer on all ranks.
  std::string ask(protocol::Kind kind, int number, std::string bytes = {}) const;

private:
  /// The public constructor delegates to this one, so that the destructor runs if the start fails.
  explicit Importer(const Communicator &communicator) : communicator(communicator) {}

  void start(const ImportJob &job, Path path, const std::string &bytes, double cell_size);
  void transfer(bool sends, void *data, std::size_t size) const;

  Communicator communicator;
  mutable std::optional<Temporary> folder; ///< It holds the copy of the file.
  int process = 0, socket = -1;
  double patience = 0; ///< In seconds, for one answer.
};

} // namespace steklov::internal
