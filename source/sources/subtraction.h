#pragma once

#include "sources/load_plan.h"

namespace steklov::internal {

/// Adds the subtraction of a point source's field to the plan. False if `a` is no scalar or jumps
/// near the source, or if there is too little room. `home` is the source's place, and is set on one
/// rank only. Collective.
template <typename Number>
bool subtract_source(const DiscreteProblem<Number> &problem, const Vec3 &position,
                     const std::optional<Location> &home, Complex amplitude, LoadPlan &plan);

/// This rank's leaves that a spread source makes rough.
template <typename Number>
std::vector<std::size_t> leaves_beside(const DiscreteProblem<Number> &problem,
                                       const Vec3 &position);

/// The distance from the nearest pole to a face. It is measured at samples, so it may be a little
/// too large.
double distance_to_face(const LeafGeometry &geometry, unsigned face, const ClosedForm &form);

} // namespace steklov::internal
