#include "support/atomic_file.h"

#include "support/text.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <random>

namespace steklov::internal {
namespace {

namespace fs = std::filesystem;

std::string last_error() {
  return errno != 0 ? std::generic_category().message(errno) : "the disk may be full";
}

} // namespace

AtomicFile::AtomicFile(const std::string &path) : name(path) {
  if (path.find('\0') != std::string::npos)
    fail("Cannot write a file whose name holds a null character.");
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::none)
    refuse(error.message());
  if (fs::is_directory(status))
    refuse("it is a directory");
  if (fs::exists(status) && !fs::is_regular_file(status))
    refuse("it is not a regular file");
  // Renaming would replace a write-protected file without a word.
  if (fs::exists(status) && access(path.c_str(), W_OK) != 0)
    refuse(last_error());

  fs::path place = path;
  while (fs::is_symlink(place, error))
    place = place.parent_path() / fs::read_symlink(place);
  if (!place.has_filename())
    refuse("it has no file name");
  target = place.string();
  out.imbue(std::locale::classic());

  // A file with no name vanishes even if the program is killed. Not all file systems have those.
#ifdef O_TMPFILE
  descriptor = open(absolute(place).parent_path().c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666);
  if (descriptor >= 0)
    out.open(written = concat("/proc/self/fd/", descriptor), std::ios::binary);
#endif
  if (!out.is_open()) {
    const auto lock = delay_interrupts();
    const int named =
        open((written = temporary_name()).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (named < 0) {
      const std::string cause = errno == ENOENT ? "its directory does not exist" : last_error();
      ::close(descriptor);
      refuse(cause);
    }
    ::close(named);
    temporary.emplace(written);
    out.clear();
    out.open(written, std::ios::binary); // close() reports a failure.
  }
  if (fs::exists(status))
    fs::permissions(written, status.permissions(), error);
}

AtomicFile::~AtomicFile() {
  if (descriptor >= 0)
    ::close(descriptor);
}

std::string AtomicFile::temporary_name() const {
  std::random_device random;
  return fs::path(target).replace_filename(
      concat(".steklov-", std::hex, random(), random(), ".tmp"));
}

void AtomicFile::close() {
  const bool failed_before = !out;
  errno = 0;
  if (out.is_open()) {
    // A stream forgets why it failed, so one more byte asks the system again.
    if (failed_before)
      out.rdbuf()->sputc('\n');
    out.close();
  }
  if (!out)
    refuse(last_error());
}

void AtomicFile::commit() {
  close();
  const auto lock = delay_interrupts();
  const auto link_as = [&](const std::string &path) {
    return linkat(AT_FDCWD, written.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0;
  };
  if (!temporary && link_as(target))
    return;
  if ((!temporary && !link_as(temporary.emplace(temporary_name()).path)) ||
      std::rename(temporary->path.c_str(), target.c_str()) != 0)
    refuse(last_error());
}

void AtomicFile::refuse(const std::string &cause) const {
  fail("Cannot write \"", name, "\": ", cause, '.');
}

std::string escape_xml(const std::string &text, const std::string &what) {
  if (valid_utf8(text) != text || text.find("\xEF\xBF\xBE") != std::string::npos ||
      text.find("\xEF\xBF\xBF") != std::string::npos)
    fail(what, " is not valid UTF-8.");
  std::string result;
  for (const unsigned char letter : text) {
    if (letter < ' ' || letter == 0x7F)
      fail(what, " holds a control character.");
    const std::size_t special = std::string_view("&<>\"").find(char(letter));
    result += special == std::string::npos ? std::string(1, char(letter))
                                           : std::array{"&amp;", "&lt;", "&gt;", "&quot;"}[special];
  }
  return result;
}

} // namespace steklov::internal
