#pragma once

#include "problem/discrete_problem.h"
#include "solution/closed_form.h"

namespace steklov::internal {

/// A plane wave that enters through the inner faces of the matched layer. In the region that the
/// layer surrounds, the unknown is the total field. In the layer it is the outgoing part alone, so
/// it jumps by the incident wave on those faces.
struct IncidentField {
  std::shared_ptr<const ClosedForm> form;
  std::map<std::size_t, FaceSet> border; ///< As find_layer_border() gives it.
  std::string warning;                   ///< Set if the wavenumber is not quite the medium's.
};

/// Throws if the wave does not fit the medium or the boundary conditions. Collective.
template <typename Number>
IncidentField plan_incident_wave(const DiscreteProblem<Number> &problem,
                                 const typename LoadData<Number>::Wave &given);

} // namespace steklov::internal
