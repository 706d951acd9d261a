#pragma once

#include "base/threads.h"
#include "leaf/resonance.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// Which leaves belong to each group of congruent ones.
struct Members {
  /// The same groups with only the marked leaves.
  Members among(const std::vector<char> &marks) const;
  void list_places();

  /// A leaf's load, and its place among its group's vectors.
  struct Column {
    std::size_t leaf, load, group, column;
  };

  /// Calls `work` for each Column, with threads sharing out the leaves. The second shares out the
  /// loads instead, so that leaves may add to the same rows.
  template <typename Work>
  void for_columns(const std::size_t n_loads, const Work &work) const {
    parallel_for(places.size(), [&](const std::size_t k) {
      for (std::size_t load = 0; load < n_loads; ++load)
        work(column(k, load, n_loads));
    });
  }
  template <typename Work>
  void for_columns_by_load(const std::size_t n_loads, const Work &work) const {
    parallel_for(n_loads, [&](const std::size_t load) {
      for (std::size_t k = 0; k < places.size(); ++k)
        work(column(k, load, n_loads));
    });
  }

  /// Each group's leaves: the first `n_dirichlet` of them have a Dirichlet face.
  std::vector<std::vector<std::size_t>> members;
  std::vector<std::size_t> n_dirichlet;
  std::vector<std::pair<std::size_t, std::size_t>> places; ///< Each leaf's group and index in it.

private:
  Column column(const std::size_t k, const std::size_t load, const std::size_t n_loads) const {
    const auto [group, member] = places[k];
    return {members[group][member], load, group, member * n_loads + load};
  }
};

/// This rank's distinct leaves, each with the congruent ones that it stands for, and the back end
/// that solves with their A_ii.
template <typename Number>
class LeafGroups : public Members {
public:
  /// `system` must outlive it.
  explicit LeafGroups(const LinearSystem<Number> &system);

  /// `room` is what the interface system leaves. Collective.
  void choose_backend(const BuildOptions &options, const MemoryPlan &room);

  /// Returns each leaf's number of pins. Collective.
  std::vector<int> pin_resonant();

  std::size_t size() const { return groups.size(); }
  const PinnedLeaf<Number> &operator[](const std::size_t group) const { return groups[group]; }

  /// The end of the groups whose DtN maps are formed together.
  std::size_t end_of_batch(std::size_t begin) const;

  /// The requests are those of the groups from `first` on.
  void solve(const std::vector<LeafRequest<Number>> &requests, std::size_t first = 0) const;

  std::unique_ptr<LeafBackend<Number>> backend;

private:
  /// Turns a SingularLeaf, counted from the group `first`, into an error for the user.
  void naming_singular(std::size_t first, const std::function<void()> &work) const;

  const LinearSystem<Number> &system;
  std::vector<PinnedLeaf<Number>> groups;
  double batch_room = 0;
};

} // namespace steklov::internal
