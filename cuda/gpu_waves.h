#pragma once

#include "exchange/wave_backend.h"

namespace steklov::internal::cuda {

/// The exchange's back end on GPU number `rank_on_host`, modulo their count, or on the next that is
/// usable. The waves and the boxes stay on the device, and a batch's work arrays take at most
/// `work_bytes` there, unless one leaf needs more. Throws Error if no GPU is usable and has room.
std::unique_ptr<WaveBackend> make_gpu_waves(const Network &network, unsigned rank_on_host,
                                            std::size_t work_bytes = 256 << 20);

} // namespace steklov::internal::cuda
