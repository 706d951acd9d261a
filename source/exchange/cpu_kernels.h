#pragma once

#include "exchange/network.h"
#include "exchange/step.h"

namespace steklov::internal {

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
  std::array<Single *, LeafArray::n_places> places; ///< Where this leaf's share of each starts.
  unsigned width;                                   ///< The floats in a vector, at most a node's.
};

} // namespace steklov::internal
