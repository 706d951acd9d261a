// This folder holds the implementations of LeafBackend: the CPU's, the loader of the CUDA module,
// and the guard below that checks a GPU against the CPU. Its entry point is make_backend(), which
// leaf/backend.h declares.

#pragma once

#include "leaf/backend.h"

namespace steklov::internal {

/**
 * Wraps a GPU's back end, and checks its result for the first leaf against the CPU's. After a
 * mismatch or any failure, the CPU takes over with a warning. If the user `insists` on the GPU, an
 * Error is thrown instead.
 */
template <typename Number>
std::unique_ptr<LeafBackend<Number>> guard(std::unique_ptr<LeafBackend<Number>> gpu,
                                           const LeafPlan &plan, bool insists);

} // namespace steklov::internal
