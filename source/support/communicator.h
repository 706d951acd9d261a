#pragma once

#include "support/numbers.h"

#include <mpi.h>

#include <cstring>
#include <functional>
#include <optional>
#include <set>
#include <vector>

namespace steklov::internal {

/// The few collective operations that Steklov needs. On one rank they never call MPI, which then
/// need not have been started.
class Communicator {
public:
  Communicator() = default;
  explicit Communicator(MPI_Comm communicator);

  MPI_Comm get() const { return comm; }
  unsigned rank() const { return my_rank; }
  unsigned size() const { return n_ranks; }

  /// Reductions in place; every rank gets the result.
  void sum(double *values, std::size_t n) const;
  void sum(Complex *values, const std::size_t n) const {
    sum(reinterpret_cast<double *>(values), 2 * n);
  }
  void max(double *values, std::size_t n) const;
  void max(int *values, std::size_t n) const;

  template <typename Number>
  Number sum(Number value) const {
    sum(&value, 1);
    return value;
  }
  double max(double value) const {
    max(&value, 1);
    return value;
  }
  double min(const double value) const { return -max(-value); }
  bool any(const bool flag) const { return max(flag ? 1. : 0.) > 0; }

  /// The l2 norm of all ranks' parts, whose squares may lie beyond a double's range.
  double norm(const std::vector<double> &parts) const;

  /// Finds the largest of all ranks' values. The rank that has it calls `tell` with its index, and
  /// all ranks get the resulting text.
  std::string at_largest(const std::vector<double> &values,
                         const std::function<std::string(std::size_t)> &tell) const;

  /// Copies rank 0's bytes to the others.
  void broadcast(void *data, std::size_t n_bytes) const;

  /// All ranks' items, in the order of the ranks.
  template <typename Item>
  std::vector<Item> all_gather(const std::vector<Item> &mine) const {
    static_assert(std::is_trivially_copyable_v<Item>);
    const std::vector<char> bytes = all_gather(mine.data(), mine.size() * sizeof(Item));
    std::vector<Item> all(bytes.size() / sizeof(Item));
    if (!all.empty())
      std::memcpy(all.data(), bytes.data(), bytes.size());
    return all;
  }

  /// Sends `items[r]` to rank r. Returns what all ranks have sent here, in the order of the ranks.
  template <typename Item>
  std::vector<Item> all_to_all(const std::vector<std::vector<Item>> &items) const {
    static_assert(std::is_trivially_copyable_v<Item> && sizeof(Item) % sizeof(double) == 0);
    constexpr std::size_t length = sizeof(Item) / sizeof(double);
    std::vector<double> mine;
    std::vector<int> counts;
    for (const std::vector<Item> &some : items) {
      mine.resize(mine.size() + counts.emplace_back(length * some.size()));
      if (!some.empty())
        std::memcpy(&mine[mine.size() - counts.back()], some.data(), some.size() * sizeof(Item));
    }
    const std::vector<double> theirs = swap(mine, counts, counts_sent_here(counts));
    std::vector<Item> all(theirs.size() / length);
    if (!all.empty())
      std::memcpy(static_cast<void *>(all.data()), theirs.data(), all.size() * sizeof(Item));
    return all;
  }

  /// Sends `mine` out in consecutive pieces, `counts[r]` entries to rank r, and receives as many
  /// entries from each rank.
  std::vector<double> swap(const std::vector<double> &mine, const std::vector<int> &counts) const {
    return swap(mine, counts, counts);
  }

  /// The text of the lowest rank that has any.
  std::string first(const std::string &text) const;

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw that error.
  void together(const std::function<void()> &work) const;

  /// The bytes that each rank may still allocate: a host's ranks share its memory equally.
  double available_memory() const;

private:
  std::vector<char> all_gather(const void *data, std::size_t n_bytes) const;
  std::vector<int> counts_sent_here(std::vector<int> counts) const;
  std::vector<double> swap(const std::vector<double> &mine, const std::vector<int> &sent,
                           const std::vector<int> &received) const;

  MPI_Comm comm = MPI_COMM_SELF;
  unsigned my_rank = 0, n_ranks = 1;
};

/// This process's number among the ranks of `communicator` on its host, and their count.
std::pair<unsigned, unsigned> place_on_host(const Communicator &communicator);

/// Whether a launcher, such as mpirun, has started this process.
bool has_mpi_launcher();

/// While it lives, Open MPI starts quickly, with no daemon and no network, in a process that no
/// launcher started. It takes all new variables out of the environment again.
class QuickMpiStart {
public:
  QuickMpiStart();
  ~QuickMpiStart();

private:
  std::optional<std::set<std::string>>
      before; ///< The environment's names, unless it is left alone.
};

} // namespace steklov::internal
