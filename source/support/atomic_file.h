#pragma once

#include "support/temporary.h"

#include <fstream>
#include <optional>

namespace steklov::internal {

/// A file that appears whole or not at all: it is written with no name, or a temporary one, beside
/// `path`, and put in place by commit(). Without a commit, what was at `path` stays as it was.
/// Every failure is an Error that names the path and the cause.
class AtomicFile {
public:
  /// Creates the temporary file, so constructing one also tests that `path` can be written. A
  /// symbolic link is followed; anything else but a regular file is refused.
  explicit AtomicFile(const std::string &path);
  ~AtomicFile();

  /// The stream is binary, and uses the classic locale.
  std::ostream &stream() { return out; }

  /// Ends the writing, and throws if any of it failed, as on a full disk. With several files,
  /// close them all before committing any.
  void close();

  /// Closes the file if need be, and puts it in place.
  void commit();

private:
  [[noreturn]] void refuse(const std::string &cause) const;

  std::string temporary_name() const;

  std::string name, target, written;
  int descriptor = -1; ///< That of a file with no name.
  std::optional<Temporary> temporary;
  std::ofstream out;
};

/// `text` as the value of an XML attribute. Throws, naming `what`, if XML cannot hold it: control
/// characters, or bytes that are not UTF-8.
std::string escape_xml(const std::string &text, const std::string &what);

} // namespace steklov::internal
