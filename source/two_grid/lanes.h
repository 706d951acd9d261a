#pragma once

#include <boost/align/aligned_allocator.hpp>
#include <boost/core/noinit_adaptor.hpp>

#include <cstddef>
#include <vector>

// A function with this mark is compiled twice, with all that it calls, and the processor picks one.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define STEKLOV_VECTORIZED __attribute__((target_clones("fma", "default"), flatten))
#else
#define STEKLOV_VECTORIZED __attribute__((flatten))
#endif

namespace steklov::internal {

/// The leaves that are worked on at once. Vectorizing across leaves suits every p alike.
inline constexpr std::size_t n_lanes = 4;

/// One number for each of those leaves.
using Lanes [[gnu::vector_size(8 * n_lanes), gnu::aligned(8), gnu::may_alias]] = double;

/// Storage for Lanes. `resize(n)` leaves new entries unset, for the threads to touch first.
using Doubles =
    std::vector<double, boost::noinit_adaptor<boost::alignment::aligned_allocator<double, 64>>>;

inline Lanes *as_lanes(double *numbers) {
  return reinterpret_cast<Lanes *>(numbers);
}

inline const Lanes *as_lanes(const double *numbers) {
  return reinterpret_cast<const Lanes *>(numbers);
}

/// Room for at least `n` Lanes in `storage`.
inline Lanes *room_in(Doubles &storage, const std::size_t n) {
  if (storage.size() < n * n_lanes)
    storage.resize(n * n_lanes);
  return as_lanes(storage.data());
}

} // namespace steklov::internal
