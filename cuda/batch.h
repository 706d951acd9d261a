#pragma once

#include "algebra.h"
#include "buffers.h"

namespace steklov::internal::cuda {

struct Range {
  std::size_t end() const { return first + size; }

  std::size_t first = 0, size = 0;
};

/// The part of a slot that is worked on at once.
struct Batch {
  Range pieces, columns, fresh;
  std::vector<std::size_t> widths; ///< The columns of each piece.

  /// Its first entry of Slot::status. The factorizations' statuses come first, and then, if
  /// cuSOLVER does the work, those of the solves.
  std::size_t first_status = 0;
};

/// Queues the kernels and the library calls of batches on one stream.
template <typename T>
class BatchQueue {
public:
  /// Sends the reference leaf's 1D matrices.
  BatchQueue(const Demand &demand, Buffers<T> &buffers, const Stream &stream,
             const Algebra<T> &algebra);

  /// Factors the fresh pieces' A_ii, solves A_ii u_i = f - A_ib g, and forms A_bi u_i + A_bb g.
  void push(const Slot<T> &slot, const Batch &batch) const;

  /// The floating-point operations of the library calls in `push`.
  double flops(const Batch &batch) const;

private:
  void factor(const Slot<T> &slot, const Batch &batch) const;
  void solve(const Slot<T> &slot, const Batch &batch) const;
  Operators<T> operators(const Slot<T> &slot) const;

  template <typename Kernel>
  void run(std::size_t count, const Kernel &kernel) const;

  const Demand &demand;
  const ReferenceLeaf &leaf;
  const Buffers<T> &buffers;
  const Stream &stream;
  const Algebra<T> &algebra;
};

} // namespace steklov::internal::cuda
