#pragma once

#include "interface/factorization.h"

#include <cstdint>
#include <cstdlib>
#include <map>
#include <mutex>

namespace steklov::internal {

/// MUMPS and PETSc keep global state, so one thread at a time may be in them.
inline std::recursive_mutex mumps_mutex;

/**
 * Holds mumps_mutex, and keeps the host program's std::rand() safe while it lives.
 *
 * METIS and the ordering libraries of MUMPS call srand() and rand(). In glibc those two use the
 * generator of random(), whose state POSIX lets us swap for one of our own. The state belongs to
 * the whole process, so a host thread that calls rand() meanwhile draws from ours too.
 */
class LibraryScope {
public:
  LibraryScope()
      : host_state(initstate(1, reinterpret_cast<char *>(own_state.data()), sizeof own_state)) {}
  ~LibraryScope() { setstate(host_state); }

private:
  const std::lock_guard<std::recursive_mutex> lock{mumps_mutex};
  std::array<std::int32_t, 32> own_state{};
  char *const host_state;
};

/// Starts MPI if the program has not, and then also ends it at exit.
void ensure_mpi();

/// False once MPI has ended, after which MUMPS and PETSc objects can only be abandoned.
bool mpi_is_running();

/// The number of BLAS threads that pays for a system of this size.
unsigned mumps_threads(unsigned dim, std::size_t size);

/// A solve with fewer columns is bound by reading the factors, and runs on one thread. It then
/// repeats bit for bit, however busy the machine is.
inline constexpr std::size_t threaded_columns = 8;

/// Whether MUMPS can analyse the graph of blocks, by ICNTL(15).
bool mumps_knows_blocks();

/// The ICNTL entries that both routes to MUMPS set.
std::map<int, int> mumps_controls();

/// Calls `attempt` with ever more extra workspace (in percent) while MUMPS has too little, and
/// returns the number of retries. `attempt` returns INFOG(1) and INFOG(2).
unsigned factor_with_retries(int extra_workspace,
                             const std::function<std::pair<int, int>(int)> &attempt);

/// Throws the error that a negative INFOG(1) stands for.
void check_mumps(int status, int detail);

/// MUMPS gives counts past 32 bits as negative millions.
inline double mumps_count(const int count) {
  return count < 0 ? -1e6 * count : count;
}

} // namespace steklov::internal
