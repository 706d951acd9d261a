#include <steklov/base/resources.h>
#include <steklov/base/threads.h>
#include <steklov/leaf/edge_penalty.h>
#include <steklov/solver/two_level_solver.h>

#include <algorithm>
#include <limits>
#include <unordered_map>

namespace steklov::internal {

template <typename Number>
TwoLevelSolver<Number>::TwoLevelSolver(LeafProblem<Number> given, const Skeleton &skeleton,
                                       const BuildOptions &options)
    : problem(std::move(given)) {
  const Communicator &communicator = problem.communicator;
  FactorOptions factor_options = options.tuning.interface;
  can_solve = !factor_options.analysis_only;
  Stopwatch watch;
  group_congruent_leaves(skeleton);
  const bool symmetric = factor_options.use_symmetry && !communicator.any(!is_symmetric());

  std::vector<const ReferenceLeaf *> shapes;
  for (const auto &op : problem.operators)
    shapes.push_back(op->reference);
  std::vector<int> n_pins(shapes.size(), 0);
  const auto lay_out = [&] {
    matrix.reset();
    layout.emplace(communicator, problem.family, skeleton, problem.topology, shapes, n_pins);
    if (n_unknowns() >= std::size_t(std::numeric_limits<int>::max()))
      throw TooLarge(concat("The problem is too large for 32-bit indices: it has ", n_unknowns(),
                            " interface unknowns."));
    communicator.together([&] { matrix.emplace(*layout, skeleton.dim, symmetric); });
  };
  lay_out();

  const double growth = double(n_unknowns()) / std::max(skeleton.size().unknowns, 1.);
  const double n_entries = communicator.max(double(matrix->n_entries()));
  const auto needed = [&](const bool single_precision) {
    return interface_memory(n_entries, growth * growth * skeleton.size().peak_entries,
                            sizeof(Number), symmetric, single_precision, communicator.size());
  };
  if (!factor_options.single_precision)
    factor_options.single_precision = can_solve && needed(false) > options.memory;
  const double bytes = needed(*factor_options.single_precision);
  if (can_solve)
    require_memory("factoring its interface system", bytes, options.memory);

  const unsigned rank_on_host = place_on_host(communicator).first;
  communicator.together([&] {
    choose_backend(options, std::max(0.6 * (options.memory - bytes), 0.), rank_on_host);
    try {
      if (can_solve)
        pin_resonant_leaves(groups, *backend);
    } catch (const SingularLeaf &singular) {
      fail_on_singular(singular.index);
    }
  });
  for (std::size_t group = 0; group < groups.size(); ++group)
    for (const std::size_t leaf : members[group])
      n_pins[leaf] = static_cast<int>(groups[group].pins.size());
  if (communicator.any(std::any_of(n_pins.begin(), n_pins.end(), [](int n) { return n > 0; })))
    lay_out();

  if (can_solve)
    communicator.together([&] { assemble(options); });
  leaf_seconds = communicator.max(watch.lap());

  communicator.together([&] { options.progress("factor", 0); });
  if (n_unknowns() > 0)
    interface_solver.emplace(*matrix, communicator, factor_options);
  factor_seconds = communicator.max(watch.lap());
}

template <typename Number>
const FactorReport &TwoLevelSolver<Number>::factor_report() const {
  static const FactorReport nothing_factored;
  return interface_solver ? interface_solver->report() : nothing_factored;
}

template <typename Number>
bool TwoLevelSolver<Number>::is_symmetric() const {
  return std::all_of(groups.begin(), groups.end(),
                     [](const PinnedLeaf<Number> &group) { return group.op->is_symmetric(); });
}

template <typename Number>
void TwoLevelSolver<Number>::group_congruent_leaves(const Skeleton &skeleton) {
  std::unordered_map<const LeafOperator<Number> *, std::size_t> group_of;
  for (std::size_t leaf = 0; leaf < problem.operators.size(); ++leaf) {
    const auto [entry, is_new] = group_of.emplace(problem.operators[leaf].get(), groups.size());
    if (is_new) {
      groups.push_back({problem.operators[leaf], {}, 0});
      members.emplace_back();
    }
    members[entry->second].push_back(leaf);
  }
  for (auto &leaves : members) {
    const auto has_dirichlet_face = [&](const std::size_t leaf) {
      const int *blocks = skeleton.blocks[leaf].data();
      return std::count(blocks, blocks + problem.operators[leaf]->reference->n_faces(),
                        LeafGraph::none) > 0;
    };
    n_dirichlet.push_back(std::stable_partition(leaves.begin(), leaves.end(), has_dirichlet_face) -
                          leaves.begin());
  }
}

template <typename Number>
void TwoLevelSolver<Number>::choose_backend(const BuildOptions &options, const double factor_budget,
                                            const unsigned rank_on_host) {
  const Tuning &tuning = options.tuning;
  LeafPlan plan(tuning.factor_budget.value_or(factor_budget), tuning.leaf_method);
  if (options.n_solves > 1 && !groups.empty()) {
    plan.n_sharing =
        (is_complex<Number> ? 2 : 1) * double(problem.operators.size()) / double(groups.size());
    plan.n_further_solves += 2 * options.n_solves * plan.n_sharing;
  }
  if (const auto &make = std::get < is_complex<Number> ? 1 : 0 > (tuning.backend))
    backend = make();
  else if (tuning.leaf_method != LeafMethod::automatic)
    backend = make_cpu_backend<Number>(plan);
  else
    backend = make_backend<Number>(options.device, plan, rank_on_host);
}

template <typename Number>
void TwoLevelSolver<Number>::assemble(const BuildOptions &options) {
  matrix->allocate();
  std::mutex progress_mutex;
  std::size_t n_done = 0;
  const auto finish = [&](const std::size_t group, Number *dtn) {
    add_to_matrix(group, dtn);
    const std::lock_guard lock(progress_mutex);
    options.progress("leaves", double(++n_done) / double(groups.size()));
  };

  std::vector<std::size_t> regular;
  std::vector<LeafPointer<Number>> batch;
  for (std::size_t group = 0; group < groups.size(); ++group)
    if (groups[group].pins.empty()) {
      regular.push_back(group);
      batch.push_back(groups[group].op);
    } else
      try {
        finish(group, groups[group].bordered_map(*backend).data());
      } catch (const SingularLeaf &) {
        fail_on_singular(group);
      }
  try {
    backend->condense(batch, [&](const std::size_t k, Number *dtn) { finish(regular[k], dtn); });
  } catch (const SingularLeaf &singular) {
    fail_on_singular(regular[singular.index]);
  }
}

template <typename Number>
void TwoLevelSolver<Number>::add_to_matrix(const std::size_t group, Number *dtn) {
  const LeafOperator<Number> &op = *groups[group].op;
  const std::size_t n = op.reference->n_per_face(), ld = op.n_open() + groups[group].pins.size();
  add_edge_penalty(op, dtn, ld);

  std::array<std::size_t, Skeleton::pin_slot + 1> start{};
  for (unsigned face = 0; face < Skeleton::pin_slot; ++face)
    start[face + 1] = start[face] + (op.open_faces >> face & 1U ? n : 0);

  parallel_for(members[group].size(), [&](const std::size_t member) {
    const std::size_t leaf = members[group][member];
    for (const auto &row : layout->links[leaf]) {
      for (const auto &column : layout->links[leaf])
        matrix->add(row, column, dtn + start[row.slot] + start[column.slot] * ld, ld);
      if (row.slot == Skeleton::pin_slot || problem.robin[leaf].empty() ||
          !problem.topology[leaf].sides[row.slot].at_boundary)
        continue;
      Matrix<Number> diagonal(n, n);
      for (std::size_t i = 0; i < n; ++i)
        diagonal(i, i) = problem.robin[leaf][row.slot * n + i];
      matrix->add(row, row, diagonal.data(), n);
    }
  });
}

template <typename Number>
void TwoLevelSolver<Number>::fail_on_singular(const std::size_t group) const {
  const LeafGeometry &geometry = problem.geometry[members[group].front()];
  fail("The equation is singular, or overflows, on the cell centred at ",
       describe(geometry.center(), geometry.dim()),
       groups[group].op->open_faces == 0 ? ": the problem is at a resonance of that cell." : ".");
}

template class TwoLevelSolver<double>;
template class TwoLevelSolver<Complex>;

} // namespace steklov::internal
