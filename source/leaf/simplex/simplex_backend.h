#pragma once

#include "leaf/backend.h"
#include "leaf/simplex/elimination.h"

#include <optional>

namespace steklov::internal {

/// The back end for simplex leaves. It assembles their matrices on the CPU's threads, and
/// eliminates their inner modes there too, unless it is given an `eliminator` for that.
template <typename Number>
std::unique_ptr<LeafBackend<Number>>
make_simplex_backend(const LeafPlan &plan, std::optional<BatchEliminator> eliminator = {});

} // namespace steklov::internal
