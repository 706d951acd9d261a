#pragma once

#include "solution/solution_data.h"

namespace steklov::internal {

/// The amplitudes of the port modes of some leaves with these equations, in a solution on the same
/// cells. Collective, as are the calls below.
template <typename Number>
std::vector<Complex> port_amplitudes(const SolutionData<Number> &u, const Ports &ports,
                                     const std::vector<LeafPointer<Number>> &operators);

/// The waves that leave through a solution's ports.
template <typename Number>
std::vector<Complex> leaving_waves(const SolutionData<Number> &u);

/// The relative error that Ports::doubts may cause in a solution. More nodes do not change it.
template <typename Number>
double error_from_tails(const SolutionData<Number> &u);

} // namespace steklov::internal
