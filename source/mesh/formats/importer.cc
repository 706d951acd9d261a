#include "mesh/formats/importer.h"

#include "support/resources.h"
#include "support/stop.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <iomanip>

namespace steklov::internal {
namespace {

/// A corrupt file must not hang the program, so an answer may take only so many seconds.
constexpr double least_patience = 30, patience_a_byte = 2e-6, patience_for_geometry = 600;

/// A Gmsh that was built with MPI must start it alone, and not take itself for one of our ranks.
std::vector<std::string> own_environment() {
  std::vector<std::string> all{"OMPI_MCA_ess_singleton_isolated=1", "OMPI_MCA_btl=self",
                               "OMPI_MCA_pml=ob1",
                               "HWLOC_COMPONENTS=-x86,-linuxio,-pci,-gl,-opencl"};
  for (char **entry = environ; *entry; ++entry)
    if (!starts_with(*entry, "OMPI_") && !starts_with(*entry, "PMI"))
      all.emplace_back(*entry);
  return all;
}

std::vector<char *> pointers_to(std::vector<std::string> &words) {
  std::vector<char *> result(words.size() + 1);
  std::transform(words.begin(), words.end(), result.begin(),
                 [](auto &word) { return word.data(); });
  return result;
}

} // namespace

Importer::Importer(const Communicator &communicator, const ImportJob &job, const Path &path,
                   const std::string &bytes, const double cell_size)
    : Importer(communicator) {
  patience = (job.kind == "geometry" ? patience_for_geometry : least_patience) +
             patience_a_byte * double(bytes.size());
  communicator.together([&] {
    if (communicator.rank() == 0)
      start(job, path, bytes, cell_size);
  });
}

// Gmsh runs what it does not recognize as a script, and also a file NAME.opt beside a mesh. So it
// gets a copy, in a folder of our own, under a name that tells it the format.
void Importer::start(const ImportJob &job, Path path, const std::string &bytes,
                     const double cell_size) {
  if (!job.extension.empty()) {
    std::error_code unknown;
    std::string name = (std::filesystem::temp_directory_path(unknown) / "steklov-XXXXXX").string();
    const auto lock = delay_interrupts();
    if (!mkdtemp(name.data()))
      fail("cannot make the temporary folder ", name, ": ", std::strerror(errno), '.');
    path = Path(folder.emplace(name).path) / ("mesh" + job.extension);
    if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush))
      fail("cannot write a copy to ", path.string(), '.');
  }

  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    fail("cannot open a socket to its reader: ", std::strerror(errno), '.');
  socket = ends[0];
  std::vector<std::string> words{beside_library(STEKLOV_IMPORTER), job.kind,
                                 absolute(path).string(), concat(std::setprecision(17), cell_size)};
  std::vector<std::string> environment = own_environment();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], protocol::socket_number);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
  const int error = posix_spawn(&process, words[0].c_str(), &actions, nullptr,
                                pointers_to(words).data(), pointers_to(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error != 0) {
    process = 0;
    fail("cannot start its reader, ", words[0], ": ", std::strerror(error), '.');
  }
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__) // That reserves terabytes at its start.
  const auto room = rlim_t(available_memory() / 2);
  const rlimit limit{room, room};
  prlimit(process, RLIMIT_DATA, &limit, nullptr);
#endif
}

Importer::~Importer() {
  if (socket >= 0)
    close(socket);
  if (process > 0 && waitpid(process, nullptr, WNOHANG) == 0) {
    kill(process, SIGKILL);
    waitpid(process, nullptr, 0);
  }
}

void Importer::transfer(const bool sends, void *data, std::size_t size) const {
  for (char *next = static_cast<char *>(data); size > 0;) {
    pollfd wanted{socket, short(sends ? POLLOUT : POLLIN), 0};
    constexpr int between_looks = 100; // Milliseconds.
    int n_ready = 0;
    for (double waited = 0; n_ready == 0 && waited < 1000 * patience; waited += between_looks) {
      stop_if_asked();
      n_ready = poll(&wanted, 1, between_looks);
    }
    if (n_ready == 0)
      fail("its reader has not finished in ", patience, " s. The file is corrupt, or too fine.");
    const ssize_t n = n_ready < 0 ? -1
                      : sends     ? send(socket, next, size, MSG_NOSIGNAL)
                                  : recv(socket, next, size, 0);
    if (n < 0 && errno == EINTR)
      continue;
    if (n <= 0)
      fail("its reader has crashed or quit. The file is truncated or corrupt.");
    next += n;
    size -= n;
  }
}

std::string Importer::ask(const protocol::Kind kind, const int number, std::string bytes) const {
  protocol::Header header{kind, number, bytes.size()};
  communicator.together([&] {
    if (communicator.rank() != 0)
      return;
    transfer(true, &header, sizeof header);
    transfer(true, bytes.data(), bytes.size());
    transfer(false, &header, sizeof header);
    folder.reset(); // A run that is killed must not leave the copy.
    require_memory("its mesh", 20 * double(header.size));
    bytes.resize(header.size);
    transfer(false, bytes.data(), bytes.size());
    if (header.kind == protocol::failure)
      fail(valid_utf8(bytes), '.');
  });
  communicator.broadcast(&header, sizeof header);
  bytes.resize(header.size);
  communicator.broadcast(bytes.data(), bytes.size());
  return bytes;
}

} // namespace steklov::internal
