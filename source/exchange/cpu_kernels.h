#pragma once

#include "exchange/network.h"
#include "exchange/step.h"

namespace steklov::internal {

/// A FoldedMatrix as vector instructions want it, for one axis and one width of vectors. The
/// matrices of a step must fit into the first-level cache, which halves its time at a high p.
class PackedMatrix {
public:
  PackedMatrix() = default;
  PackedMatrix(const FoldedMatrix &blocks, bool transposed, unsigned axis, unsigned width);

  /// An entry for the floats of a node from `part` on: a vector of (re, re) for its lanes, and then
  /// one of (-im, im). The next row follows at once.
  const float *at(const std::size_t i, const std::size_t j, const std::size_t part) const {
    const std::size_t pattern = (part & parity_bit) != 0 ? 1 : 0;
    return reinterpret_cast<const float *>(&entries[(i + rows * (j + columns * pattern)) * width]);
  }

  std::size_t rows = 0, columns = 0;
  bool is_real = true;

private:
  std::size_t width = 0, parity_bit = 0; ///< A float with that bit in its index is in an odd part.
  Singles entries;
};

/// A BoxAxis's matrices by their name, and then by whether they are transposed.
using PackedAxis = std::array<std::array<PackedMatrix, 2>, BoxAxis::n_matrices>;

/// The kernels of LeafStep on the CPU, for one leaf.
struct CpuKernels {
  void operator()(const kernel::Gather &call) const;
  void operator()(const kernel::Fold &call) const;
  void operator()(const kernel::Contract &call) const;
  void operator()(const kernel::Divide &call) const;
  void operator()(const kernel::Combine &call) const;

  float *at(const LeafArray &array) const {
    return reinterpret_cast<float *>(places[array.place] + array.offset);
  }

  const Network::Member &member;
  const std::array<const PackedAxis *, 3> &axes;
  std::array<Single *, LeafArray::n_places> places; ///< Where this leaf's share of each starts.
  unsigned width;                                   ///< The floats in a vector, at most a node's.
};

} // namespace steklov::internal
