#include "solver/two_grid_solver.h"

#include "base/threads.h"
#include "solver/two_level_solver.h"
#include "two_grid/coarsening.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace steklov::internal {
namespace {

using std::size_t;

template <typename Number>
SystemPointer<Number> coarse_system(const LinearSystem<Number> &fine, const unsigned coarse_p) {
  LinearSystem<Number> result = fine;
  fine.communicator.together([&] {
    std::unordered_map<const void *, size_t> first;
    for (size_t leaf = 0; leaf < fine.operators.size(); ++leaf)
      first.emplace(fine.operators[leaf].get(), leaf);
    parallel_for(fine.operators.size(), [&](const size_t leaf) {
      const ReferenceLeaf &shape = *fine.operators[leaf]->reference;
      result.robin[leaf] = coarsen_boundary(fine.robin[leaf], shape, shape.coarsened(coarse_p));
      if (first.at(fine.operators[leaf].get()) == leaf)
        result.operators[leaf] = coarsen(fine.operators[leaf], coarse_p);
    });
    for (size_t leaf = 0; leaf < fine.operators.size(); ++leaf)
      result.operators[leaf] = result.operators[first.at(fine.operators[leaf].get())];
  });
  return std::make_shared<LinearSystem<Number>>(std::move(result));
}

} // namespace

template <typename Number>
TwoGridSolver<Number>::TwoGridSolver(SystemPointer<Number> given, const unsigned coarse_p,
                                     BuildOptions options, Patience patience,
                                     const SolverPointer<Number> &borrowed)
    : LinearSolver<Number>(std::move(given)), coarse_p(coarse_p), patience(std::move(patience)),
      is_borrowed(borrowed), fine(system->communicator, system->skeleton->get(), system->topology,
                                  system->operators, system->robin),
      coarse(borrowed), offsets(system->n_leaves()) {
  options.tuning.interface.refine = false; // GMRES makes up for inexact factors.
  if (!coarse)
    coarse = std::make_shared<TwoLevelSolver<Number>>(coarse_system(*system, coarse_p), options);
  for (const LeafPack &pack : fine.packs) {
    for (size_t lane = 0; lane < pack.leaves.size(); ++lane)
      offsets[pack.leaves[lane]] = pack.offset + lane;
    if (transfers.count(pack.modes))
      continue;
    const ReferenceLeaf &shape = *system->operators[pack.leaves[0]]->reference;
    const ReferenceLeaf &coarse_shape = *coarse->system->operators[pack.leaves[0]]->reference;
    const Matrix<double> down = projection(shape, coarse_shape) * pack.modes->vectors;
    Matrix<double> weighted = down;
    scale_rows(weighted, coarse_shape.inner_basis.weights);
    transfers[pack.modes] = {{down, LineKind::modes, LineKind::nodes},
                             {transposed(weighted), LineKind::nodes, LineKind::modes}};
  }

  const Communicator &communicator = system->communicator;
  sizes =
      options.memory.for_gmres(communicator, communicator.max(double(fine.size * sizeof(Number))),
                               coarse->report().factors.bytes / communicator.size());
}

template <typename Number>
Number TwoGridSolver<Number>::get(const double *vector, const size_t leaf, const size_t i) const {
  const double *entry = vector + offsets[leaf] + i * n_lanes;
  if constexpr (is_complex<Number>)
    return {entry[0], entry[fine.size]};
  else
    return *entry;
}

template <typename Number>
void TwoGridSolver<Number>::set(double *vector, const size_t leaf, const size_t i,
                                const Number value) const {
  double *entry = vector + offsets[leaf] + i * n_lanes;
  entry[0] = std::real(value);
  if constexpr (is_complex<Number>)
    entry[fine.size] = value.imag();
}

// With the modes V and the weights W, a load f becomes V^T W f. Nodal values are transformed in the
// same way, as V^-1 = V^T W.
template <typename Number>
void TwoGridSolver<Number>::load(const NodalLoads<Number> &loads, const size_t first,
                                 const Vectors &b, const Vectors &x) const {
  fine.for_packs(b.size(), [&](const LeafPack &pack, const size_t k) {
    const Modes &modes = *pack.modes;
    const ReferenceLeaf &shape = *system->operators[pack.leaves[0]]->reference;
    const std::vector<double> weights = product_weights(shape.dim, shape.inner_basis.weights);
    const std::vector<double> on_face = product_weights(shape.dim - 1, shape.inner_basis.weights);
    for (double *part : fine.parts_of({b[k], x[k]}))
      std::fill_n(part + pack.offset, modes.size() * n_lanes, 0.);
    for (const size_t leaf : pack.leaves) {
      const Leaf<Number> &op = *system->operators[leaf];
      std::vector<Number> data(modes.size());
      if (loads.guess) {
        loads.guess(leaf, first + k, {op, data.data()});
        for (size_t i = 0; i < data.size(); ++i)
          set(x[k], leaf, i,
              std::exchange(data[i], 0) *
                  (i < modes.n_inner ? weights[i] : on_face[(i - modes.n_inner) % on_face.size()]));
      }
      loads.fill(leaf, first + k,
                 {op, loads.has_source ? data.data() : nullptr, &data[modes.n_inner]});

      for (size_t i = 0; i < modes.n_inner && loads.has_source; ++i)
        set(b[k], leaf, i, weights[i] * op.volume[shape.inner_nodes[i]] * data[i]);
      for (size_t face = 0, i = modes.n_inner; face < shape.n_faces(); ++face)
        for (const double weight : on_face) {
          set((system->is_dirichlet(leaf, face) ? x : b)[k], leaf, i, weight * data[i]);
          ++i;
        }
    }
    for (double *part : fine.parts_of({b[k], x[k]}))
      transform(modes.from_nodes, modes.dim, as_lanes(part + pack.offset),
                as_lanes(part + pack.offset));
  });
}

template <typename Number>
void TwoGridSolver<Number>::unload(const NodalLoads<Number> &loads, const size_t first,
                                   const Vectors &x) const {
  fine.for_packs(x.size(), [&](const LeafPack &pack, const size_t k) {
    const Modes &modes = *pack.modes;
    for (double *part : fine.parts_of({x[k]}))
      transform(modes.to_nodes, modes.dim, as_lanes(part + pack.offset),
                as_lanes(part + pack.offset));
    std::vector<Number> values(modes.size());
    for (const size_t leaf : pack.leaves) {
      for (size_t i = 0; i < values.size(); ++i)
        values[i] = get(x[k], leaf, i);
      loads.take(leaf, first + k, {*system->operators[leaf], values.data()});
    }
  });
}

// Each leaf transfers its own side of a face between the two levels. That commutes with the mortars
// if all leaves have one coarse order. A borrowed coarse level may have several, so then each
// face's residual is collected on one side, and its correction is spread from that side.
template <typename Number>
void TwoGridSolver<Number>::correct(const Vectors &r, const Vectors &z, const Vectors &work,
                                    const bool transposed) const {
  const auto move = [&](const Vectors &from, const Vectors &to, const bool up) {
    const Vectors in = fine.parts_of(from), out = fine.parts_of(to);
    fine.for_packs(in.size(), [&](const LeafPack &pack, const size_t k) {
      const Transfer &transfer = transfers.at(pack.modes);
      transform(up ? transfer.up : transfer.down, pack.modes->dim, as_lanes(in[k] + pack.offset),
                as_lanes(out[k] + pack.offset), up);
    });
  };
  if (is_borrowed)
    fine.collect(r);
  move(r, work, false);
  NodalLoads<Number> loads;
  loads.count = r.size();
  loads.has_dirichlet_data = false;
  loads.transposed = transposed;
  loads.fill = [&](const size_t leaf, const size_t k, const NodalVector<Number> &load) {
    const TensorLeaf<Number> &op = load.leaf.as_tensor();
    size_t i = 0;
    for (Number &value : load.inner) {
      value = get(work[k], leaf, i) / op.volume[op.reference->inner_nodes[i]];
      ++i;
    }
    for (unsigned face = 0; face < op.reference->n_faces(); ++face) {
      const bool is_open = !system->is_dirichlet(leaf, face);
      for (Number &value : load.face(face)) {
        value = is_open ? get(work[k], leaf, i) : 0;
        ++i;
      }
    }
  };
  loads.take = [&](const size_t leaf, const size_t k, const NodalVector<const Number> &u) {
    for (size_t i = 0; i < u.size(); ++i)
      set(work[k], leaf, i, u[i]);
  };
  coarse->solve(loads);
  move(work, z, true);
  if (is_borrowed)
    fine.spread(z);
}

template <typename Number>
SolveOutcome TwoGridSolver<Number>::solve(const NodalLoads<Number> &loads) const {
  const auto precondition = [&](const Vectors &r, const Vectors &z, const Vectors &rest,
                                const Vectors &work) {
    fine.smooth(r, z, rest, work);
    fine.multiply(r, -1, z, rest);
    correct(rest, z, work, loads.transposed);
  };
  fine.transpose(loads.transposed);
  BlockGmres gmres(fine, precondition, sizes.cycle_length);
  unsigned n_steps = 0;
  for (size_t first = 0; first < loads.count; first += sizes.n_loads) {
    const auto vectors = gmres.start(std::min(sizes.n_loads, loads.count - first));
    system->communicator.together([&] { load(loads, first, vectors.first, vectors.second); });
    if (loads.guess)
      fine.spread(vectors.second);
    if (!gmres.solve(loads.reduction, [&](const unsigned done, const double left) {
          return patience(loads.count, done, left);
        }))
      throw Stalled();
    system->communicator.together([&] { unload(loads, first, vectors.second); });
    n_steps = std::max(n_steps, gmres.n_steps());
  }
  return {{Method::two_grid, n_steps, coarse_p}};
}

template <typename Number>
SolverReport TwoGridSolver<Number>::report() const {
  SolverReport result = coarse->report();
  result.method = Method::two_grid;
  result.n_unknowns = size_t(system->skeleton->get().size().unknowns);
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(TwoGridSolver);

} // namespace steklov::internal
