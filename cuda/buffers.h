#pragma once

#include "kernels.h"
#include "runtime.h"

#include "leaf/tensor/reference_leaf.h"

namespace steklov::internal::cuda {

/// What a list of leaves with one reference asks of the device.
struct Demand {
  const ReferenceLeaf *reference = nullptr;
  std::size_t n_leaves = 0, n_columns = 0;
  std::size_t widest = 0;         ///< The most columns of one leaf.
  std::size_t n_coefficients = 0; ///< The most numbers in one leaf's coefficients.
  bool unit_boundary = false;     ///< As in LeafRequest. Such a request stays in one piece.
  bool has_source = false, has_boundary = false, wants_inner = false, wants_flux = false;
  bool batched = true;         ///< cuBLAS factors the leaves, and not cuSOLVER.
  std::size_t n_workspace = 0; ///< The numbers that cuSOLVER needs.

  bool inner_travels() const { return has_source || wants_inner; }
};

/// The two levels of the schedule: a batch is worked on at once, and the results of several batches
/// wait in a slot for one transfer. With two slots, one travels while the other is worked on.
struct Plan {
  std::size_t leaves_per_batch = 1, columns_per_batch = 1;
  std::size_t batches_per_transfer = 1;
  std::size_t n_slots = 1;
};

/// As cudaMalloc aligns.
constexpr std::size_t aligned(const std::size_t bytes) {
  return (bytes + 255) / 256 * 256;
}

/// The room for one leaf's LU factors and pivots.
template <typename T>
std::size_t factor_bytes(const std::size_t n) {
  return aligned(n * n * sizeof(T) + n * sizeof(int));
}

/// An array in pinned memory with its twin on the device. The first `size` entries are in use.
template <typename T>
struct Staged {
  void push(const T &value) { host[size++] = value; }

  /// Appends `count` values that have the bytes of a T, or zeros if `values` is null.
  template <typename Value>
  void append(const Value *const values, const std::size_t count) {
    static_assert(sizeof(Value) == sizeof(T));
    auto *const target = reinterpret_cast<char *>(host + size);
    if (values)
      std::copy_n(reinterpret_cast<const char *>(values), count * sizeof(T), target);
    else
      std::fill_n(target, count * sizeof(T), 0);
    size += count;
  }

  void upload(const Stream &stream) const { stream.upload(device, host, size * sizeof(T)); }
  void download(const Stream &stream) const { stream.download(host, device, size * sizeof(T)); }

  T *host = nullptr, *device = nullptr;
  std::size_t size = 0;
};

/// What travels in one transfer. A piece is a leaf with some of its columns.
template <typename T>
struct Slot {
  Staged<LeafCoefficients> coefficients; ///< Of each piece,
  Staged<T *> factors, inner_starts;     ///< with its LU factors and its right-hand sides.
  Staged<unsigned> fresh;                ///< The pieces that are to be factored,
  Staged<T *> fresh_factors;             ///< and their entries of `factors`.
  Staged<int> status;                    ///< Of each factorization, and each solve by cuSOLVER.
  Staged<T> pool;                        ///< The coefficients.
  Staged<Column> columns;
  Staged<T> inner;    ///< For each column f, then u_i.
  Staged<T> boundary; ///< For each column g, then the flux.
};

/// Where everything lies in one block of device memory and one of pinned memory. Without the blocks
/// it only measures them.
template <typename T>
class Buffers {
public:
  Buffers(const Demand &demand, const Plan &plan, char *const device = nullptr,
          char *const host = nullptr)
      : device(device), host(host) {
    const ReferenceLeaf &leaf = *demand.reference;
    const std::size_t n = leaf.n_inner(), n_on_face = leaf.share.size();
    stage(derivative, leaf.basis.derivative.size());
    stage(second_derivative, leaf.basis.derivative.size());
    stage(weights, leaf.inner_basis.weights.size());
    stage(hidden, leaf.hidden_stiffness.size());
    stage(top_mode, leaf.top_mode.size());
    stage(to_grid, leaf.to_grid.size());
    stage(to_face, leaf.to_face.size());
    stage(share, n_on_face);
    place(lift, n_on_face * leaf.n_per_face());
    place(trace, n_on_face * leaf.n_per_face());

    place(factors, plan.leaves_per_batch * factor_bytes<T>(n));
    place(pivots, plan.leaves_per_batch * n);
    place(workspace, demand.n_workspace);
    place(lifted, plan.columns_per_batch * leaf.n_faces() * n_on_face);
    place(nodal_flux, plan.columns_per_batch * leaf.n_faces() * n_on_face);
    place(inner, demand.inner_travels() ? 0 : plan.columns_per_batch * n);

    const std::size_t n_pieces = plan.batches_per_transfer * plan.leaves_per_batch;
    const std::size_t n_columns = plan.batches_per_transfer * plan.columns_per_batch;
    for (std::size_t s = 0; s < plan.n_slots; ++s) {
      const std::size_t before = device_bytes;
      Slot<T> &slot = slots.at(s);
      stage(slot.coefficients, n_pieces);
      stage(slot.factors, n_pieces);
      stage(slot.inner_starts, n_pieces);
      stage(slot.fresh, n_pieces);
      stage(slot.fresh_factors, n_pieces);
      stage(slot.status, 2 * n_pieces);
      stage(slot.pool, 1 + n_pieces * demand.n_coefficients);
      stage(slot.columns, n_columns);
      stage(slot.inner, demand.inner_travels() ? n_columns * n : 0);
      stage(slot.boundary, n_columns * leaf.n_boundary());
      slot_bytes = device_bytes - before;
    }
  }

  /// The reference's.
  Staged<double> derivative, second_derivative, weights, hidden, top_mode, to_grid, to_face, share;
  T *lift = nullptr;  ///< From a face's data to its share of its grid nodes' values.
  T *trace = nullptr; ///< From a face's grid nodes to its data.

  // For one batch.
  char *factors = nullptr; ///< Of the leaves that the cache has no room for.
  int *pivots = nullptr;
  T *workspace = nullptr, *lifted = nullptr, *nodal_flux = nullptr;
  T *inner = nullptr; ///< Unless it travels.

  std::array<Slot<T>, 2> slots;
  std::size_t device_bytes = 0, host_bytes = 0, slot_bytes = 0;

private:
  template <typename Entry>
  static Entry *take(char *const block, std::size_t &used, const std::size_t count) {
    const std::size_t offset = used;
    used += aligned(count * sizeof(Entry));
    return block ? reinterpret_cast<Entry *>(block + offset) : nullptr;
  }

  template <typename Entry>
  void place(Entry *&array, const std::size_t count) {
    array = take<Entry>(device, device_bytes, count);
  }

  template <typename Entry>
  void stage(Staged<Entry> &array, const std::size_t count) {
    place(array.device, count);
    array.host = take<Entry>(host, host_bytes, count);
  }

  char *device, *host;
};

} // namespace steklov::internal::cuda
