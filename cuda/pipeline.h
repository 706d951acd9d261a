#pragma once

#include "base/threads.h"
#include "batch.h"
#include "factor_cache.h"

#include "leaf/backend.h"
#include "leaf/tensor/tensor_leaf.h"

#include <set>
#include <utility>

namespace steklov::internal::cuda {

/// A request and its place in the caller's list.
template <typename Number>
struct Job : LeafRequest<Number> {
  std::size_t index = 0;
};

/// What a back end holds on its device.
template <typename T>
struct Context {
  explicit Context(const std::size_t factor_bytes) : cache(factor_bytes) {}

  Stream compute;                  ///< All kernels and library calls, so they share one workspace.
  std::array<Stream, 2> transfers; ///< One for each slot.
  Algebra<T> algebra{compute};
  Memory device{Memory::Side::device}, pinned{Memory::Side::host};
  FactorCache cache;
  LeafWork work;
};

/// Calls `visit(values, field)` for each coefficient of `leaf` and its entry of `coefficients`.
template <typename Number, typename Visit>
void for_each_coefficient(const TensorLeaf<Number> &leaf, LeafCoefficients &coefficients,
                          const Visit &visit) {
  for (unsigned i = 0; i < 3; ++i) {
    for (unsigned j = 0; j < 3; ++j)
      visit(leaf.second[i][j].values, coefficients.second[i][j]);
    visit(leaf.first[i].values, coefficients.first[i]);
    visit(leaf.top_correction[i].values, coefficients.top_correction[i]);
  }
  visit(leaf.zeroth.values, coefficients.zeroth);
  visit(leaf.volume.values, coefficients.volume);
}

template <typename Number>
Demand demand_of(const std::vector<Job<Number>> &jobs) {
  Demand demand;
  demand.reference = jobs.front().leaf->as_tensor().reference;
  demand.n_leaves = jobs.size();
  demand.unit_boundary = demand.has_boundary = jobs.front().unit_boundary;
  for (const Job<Number> &job : jobs) {
    LeafCoefficients coefficients{};
    std::size_t n_coefficients = 0;
    for_each_coefficient(
        job.leaf->as_tensor(), coefficients,
        [&](const auto &values, Coefficient &) { n_coefficients += values.size(); });
    demand.n_coefficients = std::max(demand.n_coefficients, n_coefficients);
    demand.n_columns += job.n_columns;
    demand.widest = std::max(demand.widest, job.n_columns);
    demand.has_source |= job.source != nullptr;
    demand.has_boundary |= job.boundary != nullptr;
    demand.wants_inner |= job.inner != nullptr;
    demand.wants_flux |= job.flux != nullptr;
  }
  // Without any data, something still has to set the right-hand sides to zero.
  demand.has_source |= !demand.has_boundary;
  return demand;
}

/// Takes jobs with one reference leaf through the device, a transfer at a time.
template <typename Number>
class Pipeline {
  using T = Scalar<Number>;

public:
  /// The context's two blocks must hold the plan's buffers.
  Pipeline(Context<T> &context, const Demand &demand, const Plan &plan,
           const std::vector<Job<Number>> &jobs)
      : context(context), demand(demand), leaf(*demand.reference), plan(plan), jobs(jobs),
        buffers(demand, plan, context.device.data(), context.pinned.data()),
        queue(demand, buffers, context.compute, context.algebra) {}

  /// Returns the lowest index of a singular leaf, or `none`.
  std::size_t run() {
    // A slot is refilled only after its results are home, which orders every reuse of its memory.
    std::array<Transfer, 2> transfers;
    for (std::size_t s = 0, n_in_flight = 0; next_job < jobs.size() || n_in_flight > 0;
         s = (s + 1) % plan.n_slots) {
      Transfer &transfer = transfers[s];
      if (!transfer.batches.empty()) {
        receive(transfer, context.transfers[s]);
        --n_in_flight;
      }
      transfer = {buffers.slots[s], {}, {}, {}};
      if (next_job < jobs.size()) {
        transfer.slot.pool.push(T{}); // Where the coefficients that are zero point.
        while (transfer.batches.size() < plan.batches_per_transfer && next_job < jobs.size())
          transfer.batches.push_back(pack_batch(transfer));
        send(transfer, context.transfers[s]);
        ++n_in_flight;
      }
    }
    for (const void *const singular : zero_pivots)
      context.cache.erase(singular);
    return first_singular;
  }

  static constexpr std::size_t none = -1;

private:
  struct Piece {
    const Job<Number> *job;
    Range columns;       ///< Among the job's.
    std::size_t in_slot; ///< Where they start among the slot's.
  };

  /// The host's record of what a slot holds.
  struct Transfer {
    Slot<T> slot;
    std::vector<Piece> pieces;
    std::vector<Batch> batches;
    std::vector<const Job<Number> *> status_owners;
  };

  Batch pack_batch(Transfer &transfer) {
    Slot<T> &slot = transfer.slot;
    Batch batch{
        {slot.coefficients.size}, {slot.columns.size}, {slot.fresh.size}, {}, slot.status.size};
    while (next_job < jobs.size() && batch.pieces.size < plan.leaves_per_batch) {
      const Job<Number> &job = jobs[next_job];
      const std::size_t width =
          std::min(job.n_columns - next_column, plan.columns_per_batch - batch.columns.size);
      if (width == 0 || (demand.unit_boundary && width < job.n_columns))
        break;
      slot.inner_starts.push(demand.inner_travels()
                                 ? slot.inner.device + slot.columns.size * leaf.n_inner()
                                 : buffers.inner + batch.columns.size * leaf.n_inner());
      pack_factors(transfer, job);
      pack_piece(transfer, {&job, {next_column, width}, slot.columns.size});
      batch.widths.push_back(width);
      ++batch.pieces.size;
      batch.columns.size += width;
      next_column += width;
      if (next_column == job.n_columns) {
        ++next_job;
        next_column = 0;
      }
    }
    batch.fresh.size = slot.fresh.size - batch.fresh.first;
    if (!demand.batched)
      for (std::size_t i = batch.pieces.first; i < batch.pieces.end(); ++i)
        transfer.status_owners.push_back(transfer.pieces[i].job);
    slot.status.size = transfer.status_owners.size();
    return batch;
  }

  void pack_piece(Transfer &transfer, const Piece &piece) {
    Slot<T> &slot = transfer.slot;
    const Job<Number> &job = *piece.job;
    const auto number = static_cast<unsigned>(transfer.pieces.size());
    transfer.pieces.push_back(piece);

    LeafCoefficients coefficients{};
    for_each_coefficient(
        job.leaf->as_tensor(), coefficients, [&](const auto &values, Coefficient &field) {
          if (!values.empty())
            field = {static_cast<unsigned>(slot.pool.size), values.size() > 1 ? 1U : 0U};
          for (const Number value : values)
            slot.pool.append(&value, 1);
        });
    slot.coefficients.push(coefficients);

    if (demand.unit_boundary)
      for (const unsigned face : job.leaf->open_faces.list())
        for (std::size_t i = 0; i < leaf.n_per_face(); ++i)
          slot.columns.push({number, static_cast<unsigned>(face * leaf.n_per_face() + i)});
    else
      for (std::size_t j = 0; j < piece.columns.size; ++j)
        slot.columns.push({number, 0});

    const auto stage = [&](Staged<T> &array, const bool goes_up, const Number *const data,
                           const std::size_t height) {
      if (goes_up)
        array.append(data ? data + piece.columns.first * height : data,
                     piece.columns.size * height);
      else
        array.size += piece.columns.size * height;
    };
    if (demand.inner_travels())
      stage(slot.inner, demand.has_source, job.source, leaf.n_inner());
    stage(slot.boundary, demand.has_boundary && !demand.unit_boundary, job.boundary,
          leaf.n_boundary());
  }

  void pack_factors(Transfer &transfer, const Job<Number> &job) {
    char *place = nullptr;
    bool is_fresh = false;
    if (FactorCache::Entry *const entry = context.cache.find(job.leaf.get())) {
      place = entry->factors;
      is_fresh = !std::exchange(entry->factored, true);
    } else {
      // The places are used in turn, so a leaf that is cut into pieces keeps its factors.
      is_fresh = std::exchange(last_uncached, job.leaf.get()) != job.leaf.get();
      if (is_fresh)
        scratch = (scratch + 1) % plan.leaves_per_batch;
      place = buffers.factors + scratch * factor_bytes<T>(leaf.n_inner());
    }
    Slot<T> &slot = transfer.slot;
    slot.factors.push(reinterpret_cast<T *>(place));
    if (is_fresh) {
      slot.fresh.push(static_cast<unsigned>(transfer.pieces.size()));
      slot.fresh_factors.push(reinterpret_cast<T *>(place));
      transfer.status_owners.push_back(&job);
    }
  }

  void send(const Transfer &transfer, const Stream &stream) {
    const Slot<T> &slot = transfer.slot;
    const auto upload = [&](const auto &...arrays) { (arrays.upload(stream), ...); };
    upload(slot.coefficients, slot.factors, slot.inner_starts, slot.fresh, slot.fresh_factors,
           slot.pool, slot.columns);
    if (demand.has_source)
      upload(slot.inner);
    if (demand.has_boundary && !demand.unit_boundary)
      upload(slot.boundary);

    context.compute.wait_for(stream);
    for (const Batch &batch : transfer.batches) {
      queue.push(slot, batch);
      context.work.flops += queue.flops(batch);
      context.work.n_factorizations += batch.fresh.size;
      context.work.n_dense += demand.unit_boundary ? batch.pieces.size : 0;
    }
    stream.wait_for(context.compute);

    slot.status.download(stream);
    if (demand.wants_inner)
      slot.inner.download(stream);
    if (demand.wants_flux)
      slot.boundary.download(stream);
  }

  void receive(const Transfer &transfer, const Stream &stream) {
    stream.synchronize();
    for (std::size_t i = 0; i < transfer.status_owners.size(); ++i) {
      const int status = transfer.slot.status.host[i];
      if (status < 0)
        fail("The GPU's LU refused its argument ", -status, '.');
      if (status > 0)
        zero_pivots.insert(transfer.status_owners[i]->leaf.get());
    }
    std::vector<char> delivered(transfer.pieces.size());
    parallel_for(delivered.size(), [&](const std::size_t i) {
      delivered[i] = deliver(transfer.slot, transfer.pieces[i]) ? 1 : 0;
    });
    for (std::size_t i = 0; i < delivered.size(); ++i)
      if (delivered[i] == 0)
        first_singular = std::min(first_singular, transfer.pieces[i].job->index);
  }

  /// Hands a piece's results to the caller. False if the leaf is singular.
  bool deliver(const Slot<T> &slot, const Piece &piece) const {
    const Job<Number> &job = *piece.job;
    if (zero_pivots.count(job.leaf.get()) > 0)
      return false;
    // Picks a column's entries, in runs of `length`.
    const auto copy = [&](const Staged<T> &array, const std::size_t height,
                          const std::vector<unsigned> &runs, const std::size_t length,
                          Number *target) {
      if (!target)
        return true;
      const Number *column = reinterpret_cast<Number *>(array.host + piece.in_slot * height);
      Number *const first = target += piece.columns.first * runs.size() * length;
      for (std::size_t j = 0; j < piece.columns.size; ++j, column += height)
        for (const unsigned run : runs)
          target = std::copy_n(column + run * length, length, target);
      return std::all_of(first, target, is_finite<Number>);
    };
    const FaceSet faces = job.unit_boundary ? job.leaf->open_faces : job.leaf->all_faces();
    return (job.inner_rows ? copy(slot.inner, leaf.n_inner(), *job.inner_rows, 1, job.inner)
                           : copy(slot.inner, leaf.n_inner(), {0}, leaf.n_inner(), job.inner)) &&
           copy(slot.boundary, leaf.n_boundary(), faces.list(), leaf.n_per_face(), job.flux);
  }

  Context<T> &context;
  const Demand &demand;
  const ReferenceLeaf &leaf;
  const Plan plan;
  const std::vector<Job<Number>> &jobs;
  Buffers<T> buffers;
  BatchQueue<T> queue;

  std::size_t next_job = 0, next_column = 0;
  const void *last_uncached = nullptr; ///< The leaf whose factors are at `scratch`.
  std::size_t scratch = 0;             ///< A place in Buffers::factors.
  std::set<const void *> zero_pivots;
  std::size_t first_singular = none;
};

} // namespace steklov::internal::cuda
