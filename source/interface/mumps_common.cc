#include "interface/mumps_common.h"

#include "base/threads.h"

#include <dmumps_c.h>

#include <algorithm>
#include <cstdio>

namespace steklov::internal {
namespace {

bool lacks_workspace(const int status) {
  return status == -8 || status == -9 || status == -11 || status == -12 || status == -14 ||
         status == -15 || status == -17 || status == -20;
}

bool mumps_is_at_least(const int major, const int minor) {
  std::pair version(0, 0);
  std::sscanf(MUMPS_VERSION, "%d.%d", &version.first, &version.second);
  return version >= std::pair(major, minor);
}

} // namespace

bool mpi_is_running() {
  int started = 0, ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started && !ended;
}

void ensure_mpi() {
  if (mpi_is_running())
    return;
  int ended = 0, granted = 0;
  MPI_Finalized(&ended);
  if (ended)
    fail("MUMPS needs MPI, which has already ended. Keep dealii::Utilities::MPI::MPI_InitFinalize "
         "alive for as long as you use a solver.");
  const QuickMpiStart quick;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &granted);
  std::atexit([] {
    if (mpi_is_running())
      MPI_Finalize();
  });
}

unsigned mumps_threads(const unsigned dim, const std::size_t size) {
  // Smaller fronts gain nothing from threads, which on a busy machine wait for each other at every
  // call.
  constexpr double shared_front = 400;
  return std::pow(double(size), 1 - 1. / dim) < shared_front ? 1 : n_threads();
}

bool mumps_knows_blocks() {
  return mumps_is_at_least(5, 5);
}

std::map<int, int> mumps_controls() {
  // No printing, as errors are read from INFOG. The matrix comes scaled, with a strong diagonal.
  std::map<int, int> controls{{1, 0}, {2, 0}, {3, 0}, {4, 0}, {6, 0}, {8, 0}, {12, 1}};
  if (mumps_is_at_least(5, 7)) // Its threaded tree would bind all solves to one count of threads.
    controls[48] = 0;
  return controls;
}

unsigned factor_with_retries(int extra_workspace,
                             const std::function<std::pair<int, int>(int)> &attempt) {
  constexpr unsigned max_retries = 6;
  for (unsigned n_retries = 0;; ++n_retries) {
    const auto [status, detail] = attempt(extra_workspace);
    if (!lacks_workspace(status) || n_retries == max_retries) {
      check_mumps(status, detail);
      return n_retries;
    }
    extra_workspace = 2 * std::max(extra_workspace, 0) + 30;
  }
}

void check_mumps(const int status, const int detail) {
  if (status >= 0)
    return;
  const std::string code = concat(" (MUMPS: INFOG(1) = ", status, ", INFOG(2) = ", detail, ").");
  if (status == -6 || status == -10)
    fail("The interface system is singular, so the problem has no unique solution: it is at a "
         "resonance, or no boundary condition fixes its constant",
         code);
  if (status == -5 || status == -7 || status == -13 || status == -19)
    throw TooLarge("The problem is too large for the memory: the factorization ran out" + code);
  if (status == -51)
    throw TooLarge("The problem is too large for MUMPS's 32-bit indices" + code);
  fail(lacks_workspace(status) ? "MUMPS has too little workspace" : "MUMPS failed", code);
}

} // namespace steklov::internal
