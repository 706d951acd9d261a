#pragma once

#include "sources/load_plan.h"

namespace steklov::internal {

/// The point of a leaf, in its reference coordinates, that is about nearest to a form's poles.
Vec3 nearest_to_poles(const LeafGeometry &geometry, const ClosedForm &form);

/// A leaf's a and c at a point, if a is a scalar there. The leaf must be of the legendre family.
template <typename Number>
std::optional<UniformMedium> medium_at(const DiscreteProblem<Number> &problem, std::size_t leaf,
                                       const Vec3 &reference);

/// (b - grad a) / (2 a) at such a point: the ClosedForm::Pole::trend of a source there.
template <typename Number>
ClosedForm::Vector trend_at(const DiscreteProblem<Number> &problem, std::size_t leaf,
                            Vec3 reference);

/**
 * The load that a form G leaves in a leaf whose medium is not its own, in which c is c0:
 *
 *     div(a grad G - its own flux) - b . grad G - (c - c0) G.
 *
 * That is far smoother than the point source, as the differences vanish at the pole.
 */
template <typename Number>
void add_remainder(const DiscreteProblem<Number> &problem, std::size_t leaf, const ClosedForm &form,
                   LeafShare<Number> &share);

} // namespace steklov::internal
