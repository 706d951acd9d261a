#pragma once

#include "backend.h"

#include "leaf/simplex/elimination.h"

namespace steklov::internal::cuda {

/// Eliminates simplex leaves' inner modes by cuBLAS's batched LU. It chooses its GPU as
/// make_gpu_backend() does.
BatchEliminator make_gpu_eliminator(unsigned rank_on_host, const Limits &limits);

} // namespace steklov::internal::cuda
