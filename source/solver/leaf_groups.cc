#include "solver/leaf_groups.h"

#include "support/resources.h"

#include <algorithm>
#include <unordered_map>

namespace steklov::internal {
namespace {

/// On the CPU a batch should fit into the cache, but each thread needs several leaves, so that all
/// threads end at about the same time. A GPU needs a batch that is large enough for several
/// transfers to overlap.
constexpr double cpu_batch_bytes = 4e6, gpu_batch_bytes = 1e9;
constexpr std::size_t leaves_per_thread = 8;

} // namespace

void Members::list_places() {
  for (std::size_t group = 0; group < members.size(); ++group)
    for (std::size_t member = 0; member < members[group].size(); ++member)
      places.emplace_back(group, member);
}

Members Members::among(const std::vector<char> &marks) const {
  Members some;
  some.members.resize(members.size());
  some.n_dirichlet.resize(members.size());
  for (const auto &[group, member] : places)
    if (marks[members[group][member]]) {
      some.members[group].push_back(members[group][member]);
      some.n_dirichlet[group] += member < n_dirichlet[group] ? 1 : 0;
    }
  some.list_places();
  return some;
}

template <typename Number>
LeafGroups<Number>::LeafGroups(const LinearSystem<Number> &system) : system(system) {
  std::unordered_map<const Leaf<Number> *, std::size_t> group_of;
  for (std::size_t leaf = 0; leaf < system.operators.size(); ++leaf) {
    const auto [entry, is_new] = group_of.emplace(system.operators[leaf].get(), groups.size());
    if (is_new) {
      groups.push_back({system.operators[leaf], {}, 0});
      members.emplace_back();
    }
    members[entry->second].push_back(leaf);
  }
  const auto has_dirichlet_face = [&](const std::size_t leaf) {
    return system.open[leaf].size() < system.operators[leaf]->all_faces().size();
  };
  for (auto &leaves : members)
    n_dirichlet.push_back(std::stable_partition(leaves.begin(), leaves.end(), has_dirichlet_face) -
                          leaves.begin());
  list_places();
}

template <typename Number>
void LeafGroups<Number>::choose_backend(const BuildOptions &options, const MemoryPlan &room) {
  const Tuning &tuning = options.tuning;
  batch_room = room.for_dtn_maps();
  LeafPlan plan{tuning.factor_budget.value_or(room.for_leaf_factors()), tuning.leaf_method};
  plan.has_simplices = system.has_simplices;
  if (options.n_solves > 1 && !groups.empty()) {
    plan.n_sharing = (is_complex<Number> ? 2 : 1) * double(places.size()) / double(groups.size());
    plan.n_further_solves += 2 * options.n_solves * plan.n_sharing;
    plan.n_sharing *= options.n_at_once;
  }
  const unsigned rank_on_host = place_on_host(system.communicator).first;
  const auto &given = std::get<std::size_t(is_complex<Number>)>(tuning.backend);
  const Device device = tuning.leaf_method == LeafMethod::automatic ? options.device : Device::cpu;
  system.communicator.together(
      [&] { backend = given ? given() : make_backend<Number>(device, plan, rank_on_host); });
}

template <typename Number>
std::vector<int> LeafGroups<Number>::pin_resonant() {
  system.communicator.together(
      [&] { naming_singular(0, [&] { pin_resonant_leaves(groups, *backend); }); });
  std::vector<int> n_pins(places.size());
  for (const auto &[group, member] : places)
    n_pins[members[group][member]] = static_cast<int>(groups[group].pins.size());
  return n_pins;
}

template <typename Number>
std::size_t LeafGroups<Number>::end_of_batch(const std::size_t begin) const {
  const double enough = backend->device() == Device::cuda ? gpu_batch_bytes : cpu_batch_bytes;
  const std::size_t threads = n_threads();
  std::size_t end = begin;
  double bytes = 0;
  do
    bytes += std::pow(groups[end++].op->n_open(), 2) * sizeof(Number);
  while (end < size() && bytes < batch_room &&
         (bytes < enough || (end - begin) % (leaves_per_thread * threads) != 0));
  require_memory("a leaf's DtN map", bytes);
  return end;
}

template <typename Number>
void LeafGroups<Number>::solve(const std::vector<LeafRequest<Number>> &requests,
                               const std::size_t first) const {
  naming_singular(first, [&] { backend->solve(requests); });
}

template <typename Number>
void LeafGroups<Number>::naming_singular(const std::size_t first,
                                         const std::function<void()> &work) const {
  try {
    work();
  } catch (const SingularLeaf &singular) {
    const std::size_t group = first + singular.index;
    const LeafGeometry &geometry = system.geometry[members[group].front()];
    fail("The equation is singular, or overflows, on the cell centred at ",
         describe(geometry.center(), geometry.dim()),
         groups[group].op->open_faces.empty() ? ": the problem is at a resonance of that cell."
                                              : ".");
  }
}

STEKLOV_CLASS_FOR_NUMBERS(LeafGroups);

} // namespace steklov::internal
