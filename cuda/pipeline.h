#pragma once

#include "batch.h"
#include "factor_cache.h"

#include "leaf/backend.h"
#include "leaf/tensor/tensor_leaf.h"

#include <set>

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

template <typename Number>
Demand demand_of(const std::vector<Job<Number>> &jobs);

/// Takes jobs with one reference leaf through the device, a transfer at a time.
template <typename Number>
class Pipeline {
  using T = Scalar<Number>;

public:
  /// The context's two blocks must hold the plan's buffers.
  Pipeline(Context<T> &context, const Demand &demand, const Plan &plan,
           const std::vector<Job<Number>> &jobs);

  /// Returns the lowest index of a singular leaf, or `none`.
  std::size_t run();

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

  Batch pack_batch(Transfer &transfer);
  void pack_piece(Transfer &transfer, const Piece &piece);
  void pack_factors(Transfer &transfer, const Job<Number> &job);
  void send(const Transfer &transfer, const Stream &stream);
  void receive(const Transfer &transfer, const Stream &stream);
  bool deliver(const Slot<T> &slot, const Piece &piece) const;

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
