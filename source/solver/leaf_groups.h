#pragma once

#include "base/threads.h"
#include "leaf/resonance.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// Which leaves belong to each group of congruent ones.
struct Members {
  /// A copy that keeps all groups, but only the marked leaves in them.
  Members among(const std::vector<char> &marks) const;
  void list_places();

  /// One load on one leaf, and the column that holds it in the matrices of the leaf's group.
  struct Column {
    std::size_t leaf, load, group, column;
  };

  /// Both call `work` for each Column. In for_columns() the threads share out the leaves. In
  /// for_columns_by_load() they share out the loads, so that leaves may add to the same rows.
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
  /// `system` must outlive this object.
  explicit LeafGroups(const LinearSystem<Number> &system);

  /// `room` is the memory that is left beside the interface system. Collective.
  void choose_backend(const BuildOptions &options, const MemoryPlan &room);

  /// Pins inner nodes of the leaves that resonate, and returns each leaf's number of pins.
  /// Collective.
  std::vector<int> pin_resonant();

  std::size_t size() const { return groups.size(); }
  const PinnedLeaf<Number> &operator[](const std::size_t group) const { return groups[group]; }

  /// The DtN maps of the groups from `begin` up to this end are formed together.
  std::size_t end_of_batch(std::size_t begin) const;

  /// Passes the requests to the back end. Request k belongs to the group `first + k`.
  void solve(const std::vector<LeafRequest<Number>> &requests, std::size_t first = 0) const;

  std::unique_ptr<LeafBackend<Number>> backend;

private:
  /// Runs `work`, and turns a SingularLeaf into an error that names the cell. The exception's index
  /// counts from the group `first`.
  void naming_singular(std::size_t first, const std::function<void()> &work) const;

  const LinearSystem<Number> &system;
  std::vector<PinnedLeaf<Number>> groups;
  double batch_room = 0;
};

} // namespace steklov::internal
