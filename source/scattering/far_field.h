// This folder holds the waves that come from far away, and those that go there. Both pass through
// the inner faces of a matched layer. Start at far_field() below, or at incident_wave.h.

#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// Does the work of Solution::far_field(). Collective.
template <typename Number>
std::vector<Complex> far_field(const SolutionData<Number> &u, const std::vector<Vec3> &directions,
                               double wavenumber);

} // namespace steklov::internal
