#include <steklov/base/threads.h>
#include <steklov/leaf/edge_penalty.h>
#include <steklov/solver/two_level_solver.h>

namespace steklov::internal {

/// The vectors of a group of congruent leaves: column member * n_loads + load.
template <typename Number>
struct TwoLevelSolver<Number>::Batch {
  Matrix<Number> source, boundary, inner, flux;
  Matrix<Number> data; ///< The fluxes that are given on the open faces.
};

namespace {

/// Calls `work(group, member)` for all leaves, in parallel.
void for_members(const std::vector<std::vector<std::size_t>> &members,
                 const std::function<void(std::size_t, std::size_t)> &work) {
  std::vector<std::pair<std::size_t, std::size_t>> all;
  for (std::size_t group = 0; group < members.size(); ++group)
    for (std::size_t member = 0; member < members[group].size(); ++member)
      all.emplace_back(group, member);
  parallel_for(all.size(), [&](const std::size_t k) { work(all[k].first, all[k].second); });
}

} // namespace

template <typename Number>
void TwoLevelSolver<Number>::solve(const NodalLoads<Number> &loads) const {
  if (!can_solve)
    fail("This solver was built only to predict its cost.");
  const std::lock_guard lock(mutex);
  std::vector<Batch> batches(groups.size());
  Matrix<Number> interface;
  problem.communicator.together([&] { interface = reduce_loads(batches, loads); });
  if (interface_solver)
    interface = interface_solver->solve(std::move(interface));
  problem.communicator.together([&] { reconstruct(batches, interface, loads); });
}

template <typename Number>
void TwoLevelSolver<Number>::solve_leaves(std::vector<Batch> &batches,
                                          const NodalLoads<Number> &loads,
                                          const bool reducing) const {
  std::vector<LeafSolve<Number>> requests;
  std::vector<std::size_t> group_of;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    Batch &batch = batches[group];
    const auto data = [](Matrix<Number> &vectors) {
      return vectors.empty() ? nullptr : vectors.data();
    };
    // With no source and no Dirichlet data, a leaf has no load to reduce.
    const bool all = !reducing || !batch.source.empty();
    const std::size_t n_columns = loads.count * (all ? members[group].size() : n_dirichlet[group]);
    if (n_columns == 0 || (reducing && groups[group].op->open_faces == 0))
      continue;
    requests.push_back({groups[group].op, n_columns, data(batch.source),
                        reducing && !loads.has_dirichlet_data ? nullptr : data(batch.boundary),
                        data(batch.inner), data(batch.flux)});
    group_of.push_back(group);
  }
  try {
    backend->solve(requests);
  } catch (const SingularLeaf &singular) {
    fail_on_singular(group_of[singular.index]);
  }
}

// The paper's steps 1 and 2: solve each leaf with zero on its open faces, and sum the fluxes.
template <typename Number>
Matrix<Number> TwoLevelSolver<Number>::reduce_loads(std::vector<Batch> &batches,
                                                    const NodalLoads<Number> &loads) const {
  parallel_for(groups.size(), [&](const std::size_t group) {
    const ReferenceLeaf &shape = *groups[group].op->reference;
    const std::size_t m = members[group].size() * loads.count;
    const bool pinned = !groups[group].pins.empty();
    batches[group] = {{shape.n_inner(), loads.has_source || pinned ? m : 0},
                      {shape.n_boundary(), m},
                      {shape.n_inner(), pinned ? m : 0},
                      {shape.n_boundary(), m},
                      {shape.n_boundary(), m}};
  });

  for_members(members, [&](const std::size_t group, const std::size_t member) {
    Batch &batch = batches[group];
    const std::size_t leaf = members[group][member], n = groups[group].op->reference->n_per_face();
    for (std::size_t load = 0, j = member * loads.count; load < loads.count; ++load, ++j) {
      loads.fill(leaf, load, loads.has_source ? batch.source.column(j) : nullptr,
                 batch.boundary.column(j));
      for (const auto &link : layout->links[leaf])
        if (link.slot != Skeleton::pin_slot)
          std::swap_ranges(&batch.boundary(link.slot * n, j), &batch.boundary(link.slot * n, j) + n,
                           &batch.data(link.slot * n, j));
    }
  });

  solve_leaves(batches, loads, true);

  for_members(members, [&](const std::size_t group, const std::size_t member) {
    Batch &batch = batches[group];
    for (std::size_t j = member * loads.count; j < (member + 1) * loads.count; ++j) {
      if (member < n_dirichlet[group])
        add_edge_penalty(*groups[group].op, batch.boundary.column(j), batch.flux.column(j));
      for (std::size_t i = 0; i < batch.flux.rows(); ++i)
        batch.flux(i, j) -= batch.data(i, j);
    }
  });
  Matrix<Number> right_sides(n_unknowns(), loads.count);
  parallel_for(loads.count, [&](const std::size_t load) {
    for (std::size_t group = 0; group < groups.size(); ++group) {
      const PinnedLeaf<Number> &pinned = groups[group];
      const Batch &batch = batches[group];
      const std::size_t n = pinned.op->reference->n_per_face();
      for (std::size_t member = 0, j = load; member < members[group].size();
           ++member, j += loads.count)
        for (const auto &link : layout->links[members[group][member]]) {
          Number *rows = &right_sides(layout->offsets[link.block], load);
          if (link.slot != Skeleton::pin_slot)
            link.mortar->add_flux(-1, &batch.flux(link.slot * n, j), rows);
          else
            for (std::size_t pin = 0; pin < pinned.pins.size(); ++pin)
              rows[pin] = pinned.row_weight(pin) * batch.inner(pinned.pins[pin], j);
        }
    }
  });
  return right_sides;
}

// The paper's step 4: solve each leaf again, now with the values on all its faces.
template <typename Number>
void TwoLevelSolver<Number>::reconstruct(std::vector<Batch> &batches,
                                         const Matrix<Number> &interface,
                                         const NodalLoads<Number> &loads) const {
  parallel_for(groups.size(), [&](const std::size_t group) {
    batches[group].flux = batches[group].data = {};
    batches[group].inner = {groups[group].op->reference->n_inner(),
                            batches[group].boundary.columns()};
  });
  for_members(members, [&](const std::size_t group, const std::size_t member) {
    const PinnedLeaf<Number> &pinned = groups[group];
    Batch &batch = batches[group];
    const std::size_t n = pinned.op->reference->n_per_face();
    for (std::size_t load = 0, j = member * loads.count; load < loads.count; ++load, ++j)
      for (const auto &link : layout->links[members[group][member]]) {
        const Number *values = &interface(layout->offsets[link.block], load);
        if (link.slot != Skeleton::pin_slot)
          link.mortar->give_values(values, &batch.boundary(link.slot * n, j));
        else
          for (std::size_t pin = 0; pin < pinned.pins.size(); ++pin)
            batch.source(pinned.pins[pin], j) += pinned.stiffness * values[pin];
      }
  });

  solve_leaves(batches, loads, false);

  for_members(members, [&](const std::size_t group, const std::size_t member) {
    for (std::size_t load = 0, j = member * loads.count; load < loads.count; ++load, ++j)
      loads.take(members[group][member], load, batches[group].inner.column(j),
                 batches[group].boundary.column(j));
  });
}

template void TwoLevelSolver<double>::solve(const NodalLoads<double> &) const;
template void TwoLevelSolver<Complex>::solve(const NodalLoads<Complex> &) const;

} // namespace steklov::internal
