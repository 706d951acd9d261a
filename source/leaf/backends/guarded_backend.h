#pragma once

#include "leaf/backend.h"

namespace steklov::internal {

/**
 * A GPU's back end that is not taken on trust: the first leaf that it gets is solved on the CPU
 * too. After a mismatch or any failure the CPU goes on with a warning or, if the user `insists` on
 * the GPU, there is an error.
 */
template <typename Number>
std::unique_ptr<LeafBackend<Number>> guard(std::unique_ptr<LeafBackend<Number>> gpu,
                                           const LeafPlan &plan, bool insists);

} // namespace steklov::internal
