#include "solver/two_grid_solver.h"

#include "base/threads.h"
#include "support/resources.h"
#include "two_grid/coarsening.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double share_for_vectors = 0.7; ///< Of the free memory. The solutions need the rest.

/// The steps of a cycle of GMRES. A restart forgets the waves that the coarse level has misplaced.
constexpr double longest_cycle = 120, shortest_cycle = 8;

/// Loads go in step so as to share the reading of the coarse factors. That pays while their vectors
/// take less than those do, or than this many bytes.
constexpr double small_block = 64e6, most_loads = 16, usual_steps = 25;

template <typename Number>
LeafProblem<Number> coarse_problem(const LeafProblem<Number> &fine, const unsigned coarse_p) {
  LeafProblem<Number> result = fine;
  fine.communicator.together([&] {
    std::unordered_map<const void *, size_t> first;
    for (size_t leaf = 0; leaf < fine.operators.size(); ++leaf)
      first.emplace(fine.operators[leaf].get(), leaf);
    parallel_for(fine.operators.size(), [&](const size_t leaf) {
      const ReferenceLeaf &shape = *fine.operators[leaf]->reference;
      result.robin[leaf] = coarsen(fine.robin[leaf], shape, shape.coarsened(coarse_p));
      if (first.at(fine.operators[leaf].get()) == leaf)
        result.operators[leaf] = coarsen(fine.operators[leaf], coarse_p);
    });
    for (size_t leaf = 0; leaf < fine.operators.size(); ++leaf)
      result.operators[leaf] = result.operators[first.at(fine.operators[leaf].get())];
  });
  return result;
}

} // namespace

template <typename Number>
TwoGridSolver<Number>::TwoGridSolver(const LeafProblem<Number> &problem, const Skeleton &skeleton,
                                     const FineLevel &fine, const unsigned coarse_p,
                                     const BuildOptions &options, const Coarse &borrowed)
    : coarse_p(coarse_p),
      coarse(borrowed ? borrowed
                      : std::make_shared<TwoLevelSolver<Number>>(coarse_problem(problem, coarse_p),
                                                                 skeleton, options)),
      problem(problem), skeleton(skeleton), fine(fine), is_borrowed(borrowed),
      offsets(problem.operators.size()) {
  for (const LeafPack &pack : fine.packs) {
    for (size_t lane = 0; lane < pack.leaves.size(); ++lane)
      offsets[pack.leaves[lane]] = pack.offset + lane;
    if (transfers.count(pack.modes))
      continue;
    const ReferenceLeaf &shape = *problem.operators[pack.leaves[0]]->reference;
    const ReferenceLeaf &coarse_shape = *coarse->problem.operators[pack.leaves[0]]->reference;
    const Matrix<double> down = projection(shape, coarse_shape) * pack.modes->vectors;
    Matrix<double> up = transposed(down);
    for (size_t j = 0; j < up.columns(); ++j)
      for (size_t i = 0; i < up.rows(); ++i)
        up(i, j) *= coarse_shape.inner_basis.weights[j];
    transfers[pack.modes] = {{down, LineKind::modes, LineKind::nodes},
                             {up, LineKind::nodes, LineKind::modes}};
  }

  const Communicator &communicator = problem.communicator;
  const double vector = communicator.max(double(fine.size * sizeof(Number)));
  const double factors = coarse->interface.report().bytes / communicator.size();
  const double room = share_for_vectors *
                      std::min(communicator.available_memory(), options.memory - factors) / vector;
  cycle_length =
      unsigned(std::clamp((room - BlockGmres::n_other_vectors) / 2, shortest_cycle, longest_cycle));
  block_size =
      size_t(std::clamp(std::min(std::max(small_block, 4 * factors) / vector / (2 * usual_steps),
                                 room / (2 * cycle_length)),
                        1., most_loads));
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

// V^T takes loads times the weights to the modes, and so it does values, as V^-1 = V^T W.
template <typename Number>
void TwoGridSolver<Number>::load(const NodalLoads<Number> &loads, const size_t first,
                                 const Vectors &b, const Vectors &x) const {
  fine.for_packs(b.size(), [&](const LeafPack &pack, const size_t k) {
    const Modes &modes = *pack.modes;
    const ReferenceLeaf &shape = *problem.operators[pack.leaves[0]]->reference;
    const std::vector<double> weights = product_weights(shape.dim, shape.inner_basis.weights);
    const std::vector<double> on_face = product_weights(shape.dim - 1, shape.inner_basis.weights);
    for (double *part : fine.parts_of({b[k], x[k]}))
      std::fill_n(part + pack.offset, modes.size() * n_lanes, 0.);
    for (const size_t leaf : pack.leaves) {
      std::vector<Number> data(modes.size());
      if (loads.guess) {
        loads.guess(leaf, first + k, data.data(), &data[modes.n_inner]);
        for (size_t i = 0; i < data.size(); ++i)
          set(x[k], leaf, i,
              std::exchange(data[i], 0) *
                  (i < modes.n_inner ? weights[i] : on_face[(i - modes.n_inner) % on_face.size()]));
      }
      loads.fill(leaf, first + k, loads.has_source ? data.data() : nullptr, &data[modes.n_inner]);
      const NodalField<double> &volume = problem.operators[leaf]->volume;
      for (size_t i = 0; i < modes.n_inner && loads.has_source; ++i)
        set(b[k], leaf, i, weights[i] * volume[shape.inner_nodes[i]] * data[i]);
      for (size_t face = 0, i = modes.n_inner; face < shape.n_faces(); ++face)
        for (const double weight : on_face) {
          set((skeleton.blocks[leaf][face] == LeafGraph::none ? x : b)[k], leaf, i,
              weight * data[i]);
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
      loads.take(leaf, first + k, values.data(), &values[modes.n_inner]);
    }
  });
}

// Each side of a face goes up and down by itself. With one coarse order for all leaves, that
// commutes with the mortars. Borrowed factors may have several, and then the main sides act alone.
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
  loads.fill = [&](const size_t leaf, const size_t k, Number *source, Number *boundary) {
    const TensorLeaf<Number> &op = *coarse->problem.operators[leaf];
    const size_t n = op.reference->n_inner(), n_per_face = op.reference->n_per_face();
    for (size_t i = 0; i < n; ++i)
      source[i] = get(work[k], leaf, i) / op.volume[op.reference->inner_nodes[i]];
    for (size_t face = 0; face < op.reference->n_faces(); ++face)
      if (skeleton.blocks[leaf][face] != LeafGraph::none)
        for (size_t i = face * n_per_face; i < (face + 1) * n_per_face; ++i)
          boundary[i] = get(work[k], leaf, n + i);
  };
  loads.take = [&](const size_t leaf, const size_t k, const Number *inner, const Number *boundary) {
    const ReferenceLeaf &shape = *coarse->problem.operators[leaf]->reference;
    for (size_t i = 0, n = shape.n_inner(), end = n + shape.n_boundary(); i < end; ++i)
      set(work[k], leaf, i, i < n ? inner[i] : boundary[i - n]);
  };
  coarse->solve(loads);
  move(work, z, true);
  if (is_borrowed)
    fine.spread(z);
}

template <typename Number>
std::optional<unsigned> TwoGridSolver<Number>::solve(const NodalLoads<Number> &loads,
                                                     const BlockGmres::Patience &patience) const {
  const auto precondition = [&](const Vectors &r, const Vectors &z, const Vectors &rest,
                                const Vectors &work) {
    fine.smooth(r, z, rest, work);
    fine.multiply(r, -1, z, rest);
    correct(rest, z, work, loads.transposed);
  };
  fine.transpose(loads.transposed);
  BlockGmres gmres(fine, precondition, cycle_length);
  unsigned most_steps = 0;
  for (size_t first = 0; first < loads.count; first += block_size) {
    const auto vectors = gmres.start(std::min(block_size, loads.count - first));
    problem.communicator.together([&] { load(loads, first, vectors.first, vectors.second); });
    if (loads.guess)
      fine.spread(vectors.second);
    if (!gmres.solve(loads.reduction, patience))
      return std::nullopt;
    problem.communicator.together([&] { unload(loads, first, vectors.second); });
    most_steps = std::max(most_steps, gmres.n_steps());
  }
  return most_steps;
}

template class TwoGridSolver<double>;
template class TwoGridSolver<Complex>;

} // namespace steklov::internal
