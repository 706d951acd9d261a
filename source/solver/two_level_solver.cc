// The two-level Hierarchical Poincare-Steklov method: the paper's two algorithms, in its symbols.
//
// On a leaf, i stands for the inner nodes and b for those on its faces. Leaf defines the
// four blocks of A. A back end solves with A_ii: for f and u_b it gives
//
//     u_i = A_ii^-1 (f - A_ib u_b),    q = A_bi u_i + A_bb u_b,
//
// where q is the outward flux. The interface system T says that the fluxes on each face cancel.

#include "solver/two_level_solver.h"

#include "base/threads.h"
#include "leaf/simplex/simplex_leaf.h"
#include "support/resources.h"

namespace steklov::internal {

using std::size_t;

// The build stage.
template <typename Number>
TwoLevelSolver<Number>::TwoLevelSolver(SystemPointer<Number> given, const BuildOptions &options,
                                       const Method wanted)
    : LinearSolver<Number>(std::move(given)), leaves(*system), interface(*system, options, wanted) {
  const Communicator &communicator = system->communicator;
  leaves.choose_backend(options, options.memory.after(interface.bytes));
  if (!options.tuning.interface.analysis_only) {
    // Step 1: T = 0. A leaf that resonates has no DtN map until some inner nodes join T.
    interface.start(leaves.pin_resonant());

    // Step 2: add each leaf's DtN map.
    communicator.together([&] {
      for (size_t begin = 0, end = 0; begin < leaves.size(); begin = end) {
        add_dtn_maps(begin, end = leaves.end_of_batch(begin));
        options.progress("leaves", double(end) / double(leaves.size()));
      }
    });
  }

  // Step 3: factor T.
  communicator.together([&] { options.progress("factor", 0); });
  Stopwatch watch;
  interface.factor();
  factor_seconds = communicator.max(watch.lap());
}

// With f = 0, and u_b running through the unit vectors, u_i is S = -A_ii^-1 A_ib and the flux is
// the leaf's T = A_bb + A_bi S. Of S, only the rows of the pins are kept.
template <typename Number>
void TwoLevelSolver<Number>::add_dtn_maps(const size_t begin, const size_t end) {
  std::vector<Matrix<Number>> S(end - begin), T(end - begin);
  std::vector<LeafRequest<Number>> requests(end - begin);
  parallel_for(end - begin, [&](const size_t k) {
    const PinnedLeaf<Number> &leaf = leaves[begin + k];
    const size_t n = leaf.op->n_open();
    S[k] = {leaf.pins.size(), n};
    T[k] = {n, n};
    requests[k] = {leaf.op, n, nullptr, nullptr, nullptr, T[k].data(), true};
    if (!leaf.pins.empty())
      std::tie(requests[k].inner, requests[k].inner_rows) = std::pair(S[k].data(), &leaf.pins);
  });
  leaves.solve(requests, begin);

  for (size_t k = 0; k < end - begin; ++k)
    if (!leaves[begin + k].pins.empty())
      T[k] = leaves[begin + k].bordered(T[k], S[k], *leaves.backend);
  parallel_for(end - begin, [&](const size_t k) {
    const Leaf<Number> &op = *leaves[begin + k].op;
    op.add_penalty(T[k]);
    const std::vector<size_t> &members = leaves.members[begin + k];
    parallel_for(members.size(), [&](const size_t m) { interface.add(members[m], op, T[k]); });
  });
}

/// The vectors of a group of congruent leaves, with a column for each member and load.
template <typename Number>
struct TwoLevelSolver<Number>::Columns {
  Matrix<Number> f, u_i; ///< Empty where they are zero, or not needed.
  Matrix<Number> u_b;    ///< At first the Dirichlet data, and zero on the open faces.
  Matrix<Number> g;      ///< At first the Neumann and Robin data; then the equivalent load.
};

// The solve stage.
template <typename Number>
SolveOutcome TwoLevelSolver<Number>::solve(const NodalLoads<Number> &loads) const {
  const std::lock_guard lock(mutex);
  if (loads.transposed && !interface.is_symmetric()) {
    solve_transposed(loads);
    return {interface.last_solve};
  }
  const Members some = loads.active ? leaves.among(*loads.active) : Members();
  const Members &own = loads.active ? some : leaves;
  std::vector<Columns> all;
  Matrix<Number> f_b, start;
  system->communicator.together([&] {
    all = gather(own, loads);
    f_b = reduce(own, all, loads);
    if (loads.guess && interface.iterates())
      start = guess(loads);
  });
  // Step 3: u_b = T^-1 f_b.
  const Matrix<Number> u_b =
      interface.solve(std::move(f_b), false, std::move(start), loads.reduction);
  system->communicator.together([&] { reconstruct(own, all, u_b, loads); });
  return {interface.last_solve};
}

// Step 1: u = 0, but for the Dirichlet data.
template <typename Number>
auto TwoLevelSolver<Number>::gather(const Members &own, const NodalLoads<Number> &loads) const
    -> std::vector<Columns> {
  std::vector<Columns> all(leaves.size());
  parallel_for(all.size(), [&](const size_t group) {
    const Leaf<Number> &op = *leaves[group].op;
    const size_t n = own.members[group].size() * loads.count;
    const size_t n_pinned = leaves[group].pins.empty() ? 0 : n;
    all[group] = {{op.n_inner(), loads.has_source ? n : n_pinned},
                  {op.n_inner(), n_pinned},
                  {op.n_boundary(), n},
                  {op.n_boundary(), n}};
  });
  own.for_columns(loads.count, [&](const auto &at) {
    Columns &x = all[at.group];
    const Leaf<Number> &op = *leaves[at.group].op;
    const NodalVector<Number> load(op, loads.has_source ? x.f.column(at.column) : nullptr,
                                   x.u_b.column(at.column)),
        g(op, nullptr, x.g.column(at.column));
    loads.fill(at.leaf, at.load, load);
    for (const auto &link : interface.links(at.leaf))
      if (link.slot != Skeleton::pin_slot)
        std::swap_ranges(load.face(link.slot).begin(), load.face(link.slot).end(),
                         g.face(link.slot).begin());
  });
  return all;
}

// Step 2: the local solutions v, which vanish on the open faces, and the equivalent loads
// g = data - (v's flux). Their sum over the leaves is f_b.
template <typename Number>
Matrix<Number> TwoLevelSolver<Number>::reduce(const Members &own, std::vector<Columns> &all,
                                              const NodalLoads<Number> &loads) const {
  std::vector<Matrix<Number>> q(all.size());
  std::vector<LeafRequest<Number>> requests;
  for (size_t group = 0; group < all.size(); ++group) {
    Columns &x = all[group];
    // With no source and no Dirichlet data, v is zero.
    const size_t n = x.f.empty() ? loads.count * own.n_dirichlet[group] : x.f.columns();
    q[group] = {x.g.rows(), leaves[group].op->open_faces.empty() ? 0 : n};
    requests.push_back({leaves[group].op, q[group].columns(), x.f.data_or_null(),
                        loads.has_dirichlet_data ? x.u_b.data() : nullptr, x.u_i.data_or_null(),
                        q[group].data()});
  }
  leaves.solve(requests);

  own.for_columns(loads.count, [&](const auto &at) {
    Columns &x = all[at.group];
    if (at.column >= q[at.group].columns())
      return;
    Number *const flux = q[at.group].column(at.column);
    if (at.column < loads.count * own.n_dirichlet[at.group])
      leaves[at.group].op->add_penalty(x.u_b.column(at.column), flux);
    for (size_t i = 0; i < x.g.rows(); ++i)
      x.g(i, at.column) -= flux[i];
  });

  Matrix<Number> f_b(interface.size(), loads.count);
  own.for_columns_by_load(loads.count, [&](const auto &at) {
    const PinnedLeaf<Number> &leaf = leaves[at.group];
    const Columns &x = all[at.group];
    for (const auto &link : interface.links(at.leaf)) {
      Number *const rows = &f_b(interface.first_row(link), at.load);
      if (link.slot != Skeleton::pin_slot)
        link.mortar->add_flux(1, &x.g(leaf.op->face_offset(link.slot), at.column), rows);
      else
        for (size_t pin = 0; pin < leaf.pins.size(); ++pin)
          rows[pin] = leaf.row_weight(pin) * x.u_i(leaf.pins[pin], at.column);
    }
  });
  return f_b;
}

// Only simplices iterate here. Each face takes its guess from its main side.
template <typename Number>
Matrix<Number> TwoLevelSolver<Number>::guess(const NodalLoads<Number> &loads) const {
  Matrix<Number> values(interface.size(), loads.count);
  const std::vector<FaceSet> &main_sides = system->skeleton->get().main_sides;
  leaves.for_columns(loads.count, [&](const auto &at) {
    const PinnedLeaf<Number> &leaf = leaves[at.group];
    const SimplexLeaf<Number> &op = as_simplex(*leaf.op);
    std::vector<Number> nodal(op.n_inner() + op.n_boundary());
    loads.guess(at.leaf, at.load, {op, nodal.data()});
    const Matrix<Number> modes = op.to_unknowns(1, nullptr, &nodal[op.n_inner()]);
    for (const auto &link : interface.links(at.leaf)) {
      Number *const rows = &values(interface.first_row(link), at.load);
      if (link.slot == Skeleton::pin_slot)
        for (size_t pin = 0; pin < leaf.pins.size(); ++pin)
          rows[pin] = nodal[leaf.pins[pin]];
      else if (main_sides[at.leaf].contains(link.slot))
        link.map_mortar->add_flux(1, modes.column(op.first_mode(link.slot)), rows);
    }
  });
  return values;
}

// Step 4: u_i = v + S u_b. A new solve with A_ii gives both terms, so neither is stored.
template <typename Number>
void TwoLevelSolver<Number>::reconstruct(const Members &own, std::vector<Columns> &all,
                                         const Matrix<Number> &u_b,
                                         const NodalLoads<Number> &loads) const {
  std::vector<LeafRequest<Number>> requests(all.size());
  parallel_for(all.size(), [&](const size_t group) {
    Columns &x = all[group];
    x.g = {};
    x.u_i = {leaves[group].op->n_inner(), x.u_b.columns()};
    requests[group] = {leaves[group].op, x.u_b.columns(), x.f.data_or_null(), x.u_b.data(),
                       x.u_i.data()};
  });
  own.for_columns(loads.count, [&](const auto &at) {
    const PinnedLeaf<Number> &leaf = leaves[at.group];
    Columns &x = all[at.group];
    for (const auto &link : interface.links(at.leaf)) {
      const Number *const values = &u_b(interface.first_row(link), at.load);
      if (link.slot != Skeleton::pin_slot)
        link.mortar->give_values(values, &x.u_b(leaf.op->face_offset(link.slot), at.column));
      else
        for (size_t pin = 0; pin < leaf.pins.size(); ++pin)
          x.f(leaf.pins[pin], at.column) += leaf.stiffness * values[pin];
    }
  });
  leaves.solve(requests);

  own.for_columns(loads.count, [&](const auto &at) {
    const Columns &x = all[at.group];
    loads.take(at.leaf, at.load,
               {*leaves[at.group].op, x.u_i.column(at.column), x.u_b.column(at.column)});
  });
}

template <typename Number>
SolverReport TwoLevelSolver<Number>::report() const {
  const std::lock_guard lock(mutex);
  const LeafBackend<Number> &backend = *leaves.backend;
  return {interface.iterates() ? Method::two_grid : Method::direct,
          backend.device(),
          interface.size(),
          factor_seconds,
          interface.report(),
          backend.work(),
          backend.warning};
}

STEKLOV_CLASS_FOR_NUMBERS(TwoLevelSolver);

} // namespace steklov::internal
