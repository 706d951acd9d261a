#include "support/communicator.h"

#include "support/resources.h"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <numeric>

namespace steklov::internal {
namespace {

/// PETSc makes MPI return its errors, and so may the host program.
void check(const int code) {
  if (code != MPI_SUCCESS)
    fail("A call to MPI failed with error code ", code, '.');
}

/// MPI counts are 32-bit, so long arrays go in pieces.
template <typename Item, typename Send>
void in_pieces(Item *data, const std::size_t n, const Send &send) {
  constexpr std::size_t piece = std::size_t(1) << 24;
  for (std::size_t i = 0; i < n; i += piece)
    send(data + i, static_cast<int>(std::min(piece, n - i)));
}

template <typename Item>
void reduce(const Communicator &communicator, Item *values, const std::size_t n, MPI_Datatype type,
            MPI_Op operation) {
  if (communicator.size() > 1)
    in_pieces(values, n, [&](Item *piece, const int count) {
      check(MPI_Allreduce(MPI_IN_PLACE, piece, count, type, operation, communicator.get()));
    });
}

std::set<std::string> variable_names() {
  std::set<std::string> names;
  for (char **entry = environ; *entry; ++entry)
    names.emplace(*entry, std::strcspn(*entry, "="));
  return names;
}

} // namespace

Communicator::Communicator(MPI_Comm communicator) {
  if (communicator == MPI_COMM_SELF)
    return;
  int rank = 0, size = 1;
  check(MPI_Comm_rank(communicator, &rank));
  check(MPI_Comm_size(communicator, &size));
  if (size > 1)
    comm = communicator;
  my_rank = rank;
  n_ranks = size;
}

void Communicator::sum(double *values, const std::size_t n) const {
  reduce(*this, values, n, MPI_DOUBLE, MPI_SUM);
}

void Communicator::max(double *values, const std::size_t n) const {
  reduce(*this, values, n, MPI_DOUBLE, MPI_MAX);
}

void Communicator::max(int *values, const std::size_t n) const {
  reduce(*this, values, n, MPI_INT, MPI_MAX);
}

double Communicator::norm(const std::vector<double> &parts) const {
  const auto norm_of = [](const std::vector<double> &numbers) {
    long double sum = 0;
    for (const long double x : numbers)
      sum += x * x;
    return static_cast<double>(std::sqrt(sum));
  };
  return norm_of(all_gather(std::vector{norm_of(parts)}));
}

std::string Communicator::at_largest(const std::vector<double> &values,
                                     const std::function<std::string(std::size_t)> &tell) const {
  const auto mine = std::max_element(values.begin(), values.end());
  const double largest = max(values.empty() ? -HUGE_VAL : *mine);
  const double speaker = min(!values.empty() && *mine == largest ? my_rank : n_ranks);
  std::string text;
  together([&] { text = speaker == my_rank ? tell(mine - values.begin()) : ""; });
  return first(text);
}

void Communicator::broadcast(void *data, const std::size_t n_bytes) const {
  if (n_ranks > 1)
    in_pieces(static_cast<char *>(data), n_bytes, [&](char *piece, const int count) {
      check(MPI_Bcast(piece, count, MPI_BYTE, 0, comm));
    });
}

std::vector<char> Communicator::all_gather(const void *data, const std::size_t n_bytes) const {
  const auto *bytes = static_cast<const char *>(data);
  if (n_ranks == 1)
    return {bytes, bytes + n_bytes};
  if (sum(double(n_bytes)) > std::numeric_limits<int>::max())
    throw TooLarge("The mesh has too many cells for MPI's 32-bit counts.");
  const int count = static_cast<int>(n_bytes);
  std::vector<int> counts(n_ranks), offsets(n_ranks + 1, 0);
  check(MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, comm));
  std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
  std::vector<char> all(offsets.back());
  check(MPI_Allgatherv(bytes, count, MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE,
                       comm));
  return all;
}

std::vector<int> Communicator::counts_sent_here(std::vector<int> counts) const {
  if (n_ranks > 1)
    check(MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, counts.data(), 1, MPI_INT, comm));
  return counts;
}

std::vector<double> Communicator::swap(const std::vector<double> &mine,
                                       const std::vector<int> &sent,
                                       const std::vector<int> &received) const {
  if (n_ranks == 1)
    return mine;
  std::vector<int> from(n_ranks + 1, 0), to(n_ranks + 1, 0);
  std::partial_sum(sent.begin(), sent.end(), from.begin() + 1);
  std::partial_sum(received.begin(), received.end(), to.begin() + 1);
  std::vector<double> theirs(std::max(to.back(), 0)); // MPI reports a negative count.
  check(MPI_Alltoallv(mine.data(), sent.data(), from.data(), MPI_DOUBLE, theirs.data(),
                      received.data(), to.data(), MPI_DOUBLE, comm));
  return theirs;
}

std::string Communicator::first(const std::string &text) const {
  const double speaker = min(text.empty() ? n_ranks : my_rank);
  if (speaker == n_ranks)
    return {};
  const std::vector<char> all = all_gather(text.data(), speaker == my_rank ? text.size() : 0);
  return {all.begin(), all.end()};
}

void Communicator::together(const std::function<void()> &work) const {
  // The first letter carries the error's type to the other ranks.
  std::string report;
  try {
    work();
  } catch (const TooLarge &error) {
    report = std::string("L") + error.what();
  } catch (const std::bad_alloc &) {
    report = "LThe problem is too large for the memory: an allocation failed.";
  } catch (const std::exception &error) {
    if (n_ranks == 1)
      throw;
    report = std::string("E") + error.what();
  } catch (...) {
    if (n_ranks == 1)
      throw;
    report = "EA function of yours threw something that is not a std::exception.";
  }
  report = first(report);
  if (report.empty())
    return;
  if (report[0] == 'L')
    throw TooLarge(report.substr(1));
  throw Error(report.substr(1));
}

double Communicator::available_memory() const {
  const unsigned sharers = place_on_host(*this).second;
  return min(std::min(free_host_memory() / sharers, free_address_space()));
}

std::pair<unsigned, unsigned> place_on_host(const Communicator &communicator) {
  if (communicator.size() == 1)
    return {0, 1};
  MPI_Comm host = MPI_COMM_NULL;
  check(MPI_Comm_split_type(communicator.get(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host));
  const Communicator neighbours(host);
  check(MPI_Comm_free(&host));
  return {neighbours.rank(), neighbours.size()};
}

bool has_mpi_launcher() {
  return std::getenv("OMPI_COMM_WORLD_SIZE") || std::getenv("PMIX_RANK") || std::getenv("PMI_RANK");
}

QuickMpiStart::QuickMpiStart() {
  if (has_mpi_launcher())
    return;
  before = variable_names();
  // All such processes would share one temporary folder, which each deletes as it exits. And hwloc
  // would spend half of the start on probing each core, the devices and the X displays.
  for (const auto &[name, value] : {std::pair("OMPI_MCA_orte_create_session_dirs", "0"),
                                    {"OMPI_MCA_ess_singleton_isolated", "1"},
                                    {"OMPI_MCA_pml", "ob1"},
                                    {"OMPI_MCA_btl", "self"},
                                    {"HWLOC_COMPONENTS", "-x86,-linuxio,-pci,-gl,-opencl"}})
    setenv(name, value, 0);
}

// Open MPI adds variables of its own, with which a child process could not run mpirun.
QuickMpiStart::~QuickMpiStart() {
  for (const std::string &name : before ? variable_names() : std::set<std::string>())
    if (before->count(name) == 0)
      unsetenv(name.c_str());
}

} // namespace steklov::internal
